//! An axum service with `/metrics` for Prometheus, and a route that hangs:
//! `cargo run --release --example service --features prometheus -- [ADDRESS]`.
//!
//! It listens on 127.0.0.1:3000 unless told otherwise. Try `/`, `/work/20` and `/hang`.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::get;
use prometheus_client::encoding::prometheus_text;
use prometheus_client::registry::Registry;
use qmon::{Monitor, Verdict, emit};

#[emit(req, exit = ack)]
async fn hello() -> &'static str {
    "hello\n"
}

#[emit(req, exit = ack)]
async fn work(Path(millis): Path<u64>) -> &'static str {
    tokio::time::sleep(Duration::from_millis(millis)).await;
    "done\n"
}

/// If the client gives up, axum drops the future, and that emits `ack` too.
#[emit(req, exit = ack)]
async fn hang() {
    std::future::pending().await
}

#[derive(Monitor)]
struct Http {
    /// The worst response time of the last minute, hung requests included.
    #[monitor(max_response(req, ack), window = 1min, at_most = 1s)]
    worst: Verdict<Duration>,
    /// The average response time.
    #[monitor(avg_response(req, ack))]
    mean: Verdict<Duration>,
    /// Requests that have no answer yet.
    #[monitor(pending(req, ack))]
    in_flight: Verdict<u64>,
}

async fn metrics(State(registry): State<Arc<Registry>>) -> impl IntoResponse {
    let mut text = String::new();
    match prometheus_text::encode(&mut text, &registry) {
        Ok(()) => Ok(([(header::CONTENT_TYPE, prometheus_text::CONTENT_TYPE)], text)),
        Err(_) => Err(StatusCode::INTERNAL_SERVER_ERROR),
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut registry = Registry::default();
    match qmon::watch::<Http>() {
        Ok(watch) => {
            let alerts = watch.alerts();
            std::thread::spawn(move || alerts.iter().for_each(|alert| eprintln!("{alert}")));
            registry.register_collector(Box::new(watch));
        }
        Err(qmon::Error::Off) => eprintln!("monitoring is off"),
        Err(error) => return Err(error.into()),
    }
    let routes = Router::new()
        .route("/", get(hello))
        .route("/work/{millis}", get(work))
        .route("/hang", get(hang));
    let routes = routes.route("/metrics", get(metrics)).with_state(Arc::new(registry));

    let address = std::env::args().nth(1).unwrap_or("127.0.0.1:3000".into());
    let listener = tokio::net::TcpListener::bind(address).await?;
    println!("{}", listener.local_addr()?);
    Ok(axum::serve(listener, routes).await?)
}
