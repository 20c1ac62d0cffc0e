//! An axum service with objectives for each route, `/metrics` for Prometheus, and `/stuck`:
//! `cargo run --release --example service --features prometheus -- [ADDRESS]`.
//!
//! It listens on 127.0.0.1:3000 unless told otherwise. Try `/`, `/work/20`, `/fail` and
//! `/hang?ann`, where the query stands in for a tenant. `P99_MS` sets the limit of the 99th percentile.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::{MatchedPath, Path, Request};
use axum::http::{StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use prometheus_client::encoding::prometheus_text;
use prometheus_client::registry::Registry;
use qmon::{Groups, Monitor, Verdict, Watch, emit};

/// Every route goes through this. If the client gives up, axum drops the future, and that emits
/// `ack` too.
#[emit(req, err = failed, exit = ack, labels(route = path.as_str(), tenant = tenant(&request)))]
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

fn stuck(http: &Watch<Groups<Http>>) -> String {
    http.in_flight(10).iter().map(|request| format!("{request}\n")).collect()
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let http = qmon::watch::<Groups<Http>>()?;
    let mut registry = Registry::default();
    registry.register_collector(Box::new(http.clone()));
    let (registry, alerts) = (Arc::new(registry), http.clone());
    tokio::spawn(async move {
        while let Some(alert) = alerts.next_alert().await {
            eprintln!("{alert}");
        }
    });

    let routes = Router::new()
        .route("/", get(async || "hello\n"))
        .route("/work/{millis}", get(work))
        .route("/fail", get(async || StatusCode::INTERNAL_SERVER_ERROR))
        .route("/hang", get(std::future::pending::<()>))
        .route_layer(middleware::from_fn(monitored))
        .route("/metrics", get(async move || metrics(&registry)))
        .route("/stuck", get(async move || stuck(&http)));

    let address = std::env::args().nth(1).unwrap_or("127.0.0.1:3000".into());
    let listener = tokio::net::TcpListener::bind(address).await?;
    println!("{}", listener.local_addr()?);
    Ok(axum::serve(listener, routes).await?)
}
