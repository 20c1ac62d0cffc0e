//! An HTTP/1 server for a page and perhaps its metrics, which runs on a thread and a tokio runtime of its own.

use std::convert::Infallible;
use std::io;
use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::sync::Arc;
use std::time::Duration;

use hyper::header::{self, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use qmon_runtime::error::Error;
use tokio::runtime::Runtime;
use tokio::sync::{Semaphore, oneshot};

/// At most this many clients are served at once, and further ones wait to be accepted.
const MAX_CONNECTIONS: usize = 64;
/// How long a client may take to send its request's headers.
const HEADER_TIMEOUT: Duration = Duration::from_secs(5);
/// How long a connection may last in all.
const CONNECTION_TIMEOUT: Duration = Duration::from_secs(30);
/// The size of a connection's buffer, which a request's headers must fit.
const MAX_BUFFER_BYTES: usize = 32 << 10;

/// Renders a response anew for each request.
pub(super) type Render = Arc<dyn Fn() -> String + Send + Sync>;

/// What the server has to offer.
pub(super) struct Routes {
    /// The HTML at `/`.
    pub(super) page: Render,
    /// The OpenMetrics text at `/metrics`, if there is any.
    pub(super) metrics: Option<Render>,
}

/// A handle to a page's server. Dropping it tells the server's thread to close the port, and does
/// not wait for that.
#[derive(Debug)]
#[must_use = "serving stops when the handle is dropped; keep it with `let _serving = …`"]
pub struct Serving {
    address: SocketAddr,
    /// The server runs until this sender is dropped.
    _running: oneshot::Sender<()>,
}

impl Serving {
    /// The address on which the server listens. If port 0 was asked for, it has the port that was chosen.
    #[must_use]
    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

fn respond<B>(request: &Request<B>, routes: &Routes) -> Response<String> {
    let route = match (request.uri().path(), &routes.metrics) {
        ("/", _) => Some(("text/html; charset=utf-8", &routes.page)),
        ("/metrics", Some(metrics)) => {
            Some(("application/openmetrics-text; version=1.0.0; charset=utf-8", metrics))
        }
        _ => None,
    };
    let (status, content_type, body) = match (request.method(), route) {
        (&Method::GET | &Method::HEAD, Some((content_type, render))) => {
            (StatusCode::OK, content_type, render())
        }
        (_, Some(_)) => {
            (StatusCode::METHOD_NOT_ALLOWED, "text/plain", "The page is read-only.\n".into())
        }
        (_, None) => (StatusCode::NOT_FOUND, "text/plain", "The page is at /.\n".into()),
    };
    let mut response = Response::new(body);
    *response.status_mut() = status;
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(content_type));
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    headers.insert(header::ALLOW, HeaderValue::from_static("GET, HEAD"));
    response
}

/// Accepts connections until the runtime is dropped, and answers one request on each.
async fn accept_connections(listener: tokio::net::TcpListener, routes: Arc<Routes>) {
    let permits = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    while let Ok(permit) = permits.clone().acquire_owned().await {
        let Ok((stream, _)) = listener.accept().await else {
            // The process may have run out of file descriptors for a while.
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let routes = routes.clone();
        let service = service_fn(move |request| {
            std::future::ready(Ok::<_, Infallible>(respond(&request, &routes)))
        });
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(HEADER_TIMEOUT)
            .keep_alive(false)
            .half_close(true)
            .max_buf_size(MAX_BUFFER_BYTES)
            .serve_connection(TokioIo::new(stream), service);
        tokio::spawn(async move {
            let _permit = permit;
            let _ = tokio::time::timeout(CONNECTION_TIMEOUT, connection).await;
        });
    }
}

/// Builds a runtime that serves the page on `listener` whenever it is driven.
fn build_runtime(listener: TcpListener, routes: Arc<Routes>) -> io::Result<Runtime> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let listener = runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
    runtime.spawn(accept_connections(listener, routes));
    Ok(runtime)
}

/// Starts the server's thread, and waits until that is ready to serve or has failed.
pub(super) fn start(address: impl ToSocketAddrs, routes: Routes) -> Result<Serving, Error> {
    let listener = TcpListener::bind(address).map_err(Error::listen)?;
    listener.set_nonblocking(true).map_err(Error::listen)?;
    let address = listener.local_addr().map_err(Error::listen)?;
    let (running, stopped) = oneshot::channel();
    // The thread sends an error if it cannot start, and closes this channel if it can.
    let (error_sender, startup_error) = crossbeam_channel::bounded::<io::Error>(1);
    // The runtime is built on the new thread, since the caller may be within another runtime, where
    // one cannot be dropped.
    let serve = move || match build_runtime(listener, Arc::new(routes)) {
        Ok(runtime) => {
            drop(error_sender);
            let _ = runtime.block_on(stopped);
        }
        Err(error) => _ = error_sender.send(error),
    };
    std::thread::Builder::new().name("qmon-serve".into()).spawn(serve).map_err(Error::Spawn)?;
    if let Ok(error) = startup_error.recv() {
        return Err(Error::listen(error));
    }
    Ok(Serving { address, _running: running })
}
