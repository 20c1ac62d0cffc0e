//! An axum service with objectives for each route, a live page at `/qmon`, and `/metrics` for
//! Prometheus: `cargo run --release --example service -- [ADDRESS]`.
//!
//! With no address it listens on 127.0.0.1:3000 and makes traffic of its own. Try `/`, `/work/20`,
//! `/fail` and `/hang?ann`, where the query stands in for a tenant. `P99_MS` sets the limit of the 99th
//! percentile. A program of yours needs qmon's features `page` and `prometheus` for this.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::{MatchedPath, Path, Request};
use axum::http::{StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use prometheus_client::encoding::prometheus_text;
use prometheus_client::registry::Registry;
use qmon::{Groups, Monitor, Page, Verdict, Watch, emit};
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};

/// Every route goes through this. If the handler panics or the client gives up, that is an `abort`,
/// which counts as a failure too.
#[emit(req, err = failed, abort = failed, exit = ack, labels(route = path.as_str(), tenant = tenant(&request)))]
async fn monitored(path: MatchedPath, request: Request, next: Next) -> Result<Response, Response> {
    let response = next.run(request).await;
    if response.status().is_server_error() { Err(response) } else { Ok(response) }
}

fn tenant(request: &Request) -> &str {
    request.uri().query().unwrap_or("nobody")
}

fn p99_limit() -> Duration {
    Duration::from_millis(
        std::env::var("P99_MS").ok().and_then(|ms| ms.parse().ok()).unwrap_or(500),
    )
}

#[derive(Monitor)]
#[monitor(by(route))]
struct Http {
    /// The 99th percentile of five minutes, hung requests included.
    #[monitor(quantile_response(req, ack, 0.99), with_pending, window = 5min, at_most = p99_limit())]
    p99: Verdict<Duration>,
    /// The share of an hour's requests that were answered within 250 ms.
    #[monitor(on_time(req, ack, 250ms), window = 1h, at_least = 0.999, min_samples = 100)]
    punctual: Verdict<f64>,
    /// The share of five minutes' requests that failed.
    #[monitor(share(failed, ack), window = 5min, at_most = 0.01, min_samples = 100)]
    errors: Verdict<f64>,
}

async fn work(Path(millis): Path<u64>) -> &'static str {
    tokio::time::sleep(Duration::from_millis(millis)).await;
    "done\n"
}

fn metrics(registry: &Registry) -> Result<impl IntoResponse + use<>, StatusCode> {
    let mut text = String::new();
    prometheus_text::encode(&mut text, registry).map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?;
    Ok(([(header::CONTENT_TYPE, prometheus_text::CONTENT_TYPE)], text))
}

/// The routes that show the verdicts. Alerts go to standard error.
fn monitoring(http: Watch<Groups<Http>>) -> Result<Router, qmon::Error> {
    let (page, mut registry) = (Page::new(&http)?, Registry::default());
    registry.register_collector(Box::new(http.clone()));
    let registry = Arc::new(registry);
    tokio::spawn(async move {
        while let Some(alert) = http.next_alert().await {
            eprintln!("{alert}");
        }
    });
    Ok(Router::new()
        .route("/qmon", get(async move || Html(page.html())))
        .route("/metrics", get(async move || metrics(&registry))))
}

/// A client that gives up after a minute.
async fn visit(address: SocketAddr, path: String) -> std::io::Result<u64> {
    let mut stream = TcpStream::connect(address).await?;
    stream.write_all(format!("GET {path} HTTP/1.0\r\n\r\n").as_bytes()).await?;
    tokio::time::timeout(
        Duration::from_secs(60),
        tokio::io::copy(&mut stream, &mut tokio::io::sink()),
    )
    .await?
}

/// Fifty requests a second. The work gets slower for a while in every minute, and now and then one hangs.
async fn traffic(address: SocketAddr) {
    let mut ticks = tokio::time::interval(Duration::from_millis(20));
    for number in 0u64.. {
        ticks.tick().await;
        let slowest = if number % 3_000 / 500 == 2 { 700 } else { 120 };
        let path = match number % 1_000 {
            200 => "/hang".into(),
            _ if number % 2 == 0 => "/".into(),
            _ => format!("/work/{}", fastrand::u64(5..=slowest)),
        };
        tokio::spawn(visit(
            address,
            format!("{path}?{}", ["ann", "bob", "cy"][number as usize % 3]),
        ));
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let monitoring = match qmon::watch() {
        Err(qmon::Error::Off) => Router::new(),
        http => monitoring(http?)?,
    };
    let routes = Router::new()
        .route("/", get(async || "hello\n"))
        .route("/work/{millis}", get(work))
        .route("/fail", get(async || StatusCode::INTERNAL_SERVER_ERROR))
        .route("/hang", get(std::future::pending::<()>))
        .route_layer(middleware::from_fn(monitored))
        .merge(monitoring);

    let given = std::env::args().nth(1);
    let listener = TcpListener::bind(given.as_deref().unwrap_or("127.0.0.1:3000")).await?;
    let address = listener.local_addr()?;
    println!("{address}");
    if given.is_none() {
        println!("Open http://{address}/qmon");
        tokio::spawn(traffic(address));
    }
    Ok(axum::serve(listener, routes).await?)
}
