//! Accepting connections, with limits on slow headers, and letting them finish when the service stops.

use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use axum::Router;
use axum::serve::Listener;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncReadExt, ReadBuf};
use tokio::net::TcpListener;
use tokio::net::tcp::OwnedReadHalf;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

/// This also ends connections that lie idle.
const HEADER_TIMEOUT: Duration = Duration::from_secs(15);
/// How long a closed connection is still read: in all, and without a byte.
const LINGER: Duration = Duration::from_secs(60);
const LINGER_SILENCE: Duration = Duration::from_secs(5);
const DRAIN: Duration = Duration::from_secs(5);

pub async fn serve(mut listener: TcpListener, app: Router, shutdown: CancellationToken) {
    let connections = GracefulShutdown::new();
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(HEADER_TIMEOUT);
    while let Some((stream, _)) = shutdown.run_until_cancelled(Listener::accept(&mut listener)).await {
        let _ = stream.set_nodelay(true);
        let (reader, writer) = stream.into_split();
        let stream = TokioIo::new(tokio::io::join(Lingering(Some(reader)), writer));
        tokio::spawn(connections.watch(http.serve_connection(stream, TowerToHyperService::new(app.clone()))));
    }
    drop(listener);
    let _ = timeout(DRAIN, connections.shutdown()).await;
}

/// Once dropped, it reads on what a client sends after a refusal (RFC 9112, section 9.6). Closing would reset the
/// connection, and a client that writes its whole body before it reads would never see the answer.
struct Lingering(Option<OwnedReadHalf>);

impl AsyncRead for Lingering {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<std::io::Result<()>> {
        self.0.as_mut().map_or(Poll::Ready(Ok(())), |reader| Pin::new(reader).poll_read(context, buffer))
    }
}

impl Drop for Lingering {
    fn drop(&mut self) {
        let Some(mut reader) = self.0.take() else { return };
        let discard = async move {
            let mut unwanted = vec![0; 16 << 10];
            while matches!(timeout(LINGER_SILENCE, reader.read(&mut unwanted)).await, Ok(Ok(1..))) {}
        };
        tokio::spawn(async move { timeout(LINGER, discard).await });
    }
}
