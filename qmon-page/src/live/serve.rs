//! A server for one page, on a thread of its own.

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
use tokio::sync::{Semaphore, oneshot};

/// Further clients wait.
const CONNECTIONS: usize = 64;
/// A client has so long to ask, and so long in all.
const PATIENCE: [Duration; 2] = [Duration::from_secs(5), Duration::from_secs(30)];
const LONGEST_HEAD: usize = 32 << 10;

/// A page that serves itself. Dropping this has its thread close the port, and does not wait for that.
#[derive(Debug)]
#[must_use = "serving stops when the handle is dropped; keep it with `let _serving = …`"]
pub struct Serving {
    address: SocketAddr,
    _running: oneshot::Sender<()>,
}

impl Serving {
    /// Where it listens. That has the port which was chosen, if 0 was asked for.
    #[must_use]
    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

fn answer<B>(request: &Request<B>, html: &dyn Fn() -> String) -> Response<String> {
    let (status, kind, body) = match (request.method(), request.uri().path()) {
        (&Method::GET | &Method::HEAD, "/") => (StatusCode::OK, "text/html; charset=utf-8", html()),
        (_, "/") => {
            (StatusCode::METHOD_NOT_ALLOWED, "text/plain", "The page is read-only.\n".into())
        }
        _ => (StatusCode::NOT_FOUND, "text/plain", "The page is at /.\n".into()),
    };
    let mut response = Response::new(body);
    *response.status_mut() = status;
    let headers = [
        (header::CONTENT_TYPE, kind),
        (header::CACHE_CONTROL, "no-store"),
        (header::ALLOW, "GET, HEAD"),
    ];
    response
        .headers_mut()
        .extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

async fn accept(listener: tokio::net::TcpListener, html: Arc<dyn Fn() -> String + Send + Sync>) {
    let room = Arc::new(Semaphore::new(CONNECTIONS));
    while let Ok(place) = room.clone().acquire_owned().await {
        let Ok((stream, _)) = listener.accept().await else {
            // The process may be out of descriptors, for now.
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let html = html.clone();
        let service = service_fn(move |request| {
            std::future::ready(Ok::<_, Infallible>(answer(&request, &*html)))
        });
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new())
            .header_read_timeout(PATIENCE[0])
            .keep_alive(false)
            .half_close(true);
        let connection =
            http.max_buf_size(LONGEST_HEAD).serve_connection(TokioIo::new(stream), service);
        tokio::spawn(async move {
            let _place = place;
            let _ = tokio::time::timeout(PATIENCE[1], connection).await;
        });
    }
}

pub(super) fn start(
    address: impl ToSocketAddrs,
    html: impl Fn() -> String + Send + Sync + 'static,
) -> Result<Serving, Error> {
    let listener = TcpListener::bind(address).map_err(Error::listen)?;
    let address =
        listener.set_nonblocking(true).and(listener.local_addr()).map_err(Error::listen)?;
    let ((running, stopped), (tell, told)) =
        (oneshot::channel(), crossbeam_channel::bounded::<io::Error>(1));
    // The runtime is made on its own thread, since one cannot be dropped within another.
    let run = move || {
        let started = tokio::runtime::Builder::new_current_thread().enable_all().build().and_then(
            |runtime| {
                let listener =
                    runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
                runtime.spawn(accept(listener, Arc::new(html)));
                Ok(runtime)
            },
        );
        match started {
            Ok(runtime) => {
                drop(tell);
                let _ = runtime.block_on(stopped);
            }
            Err(error) => _ = tell.send(error),
        }
    };
    std::thread::Builder::new().name("qmon-serve".into()).spawn(run).map_err(Error::Spawn)?;
    told.recv()
        .map_or(Ok(Serving { address, _running: running }), |error| Err(Error::listen(error)))
}
