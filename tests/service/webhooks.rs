//! Webhooks, against a receiver on loopback that verifies them with the scheme's own library.

use std::io::{Read, Write};
use std::process::Command;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use axum::http::{HeaderMap, StatusCode, Uri};
use rustix::process::Signal;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use serde_json::{Value, json};

use crate::harness::*;

const SECRET: &str = "whsec_b2ZmaW5nLXRlc3RzLW9ubHktc2lnbmluZy1rZXk=";

struct Call {
    path: String,
    headers: HeaderMap,
    body: String,
}

/// Answers with each status in turn and then with 204, always pointing elsewhere. A 429 asks for an hour of peace.
fn receiver(statuses: &'static [u16]) -> (String, Receiver<Call>) {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let (url, (sender, calls)) = (format!("http://{}/hook", listener.local_addr().unwrap()), channel());
    let statuses = Arc::new(std::sync::Mutex::new(statuses.iter()));
    let app = axum::Router::new().fallback(async move |uri: Uri, headers: HeaderMap, body: String| {
        let _ = sender.send(Call { path: uri.path().to_owned(), headers, body });
        let status = *statuses.lock().unwrap().next().unwrap_or(&204);
        let retry_after = if status == 429 { "3600" } else { "0" };
        (StatusCode::from_u16(status).unwrap(), [("location", "/elsewhere"), ("retry-after", retry_after)])
    });
    let serve = async { axum::serve(tokio::net::TcpListener::from_std(listener).unwrap(), app).await };
    std::thread::spawn(|| tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(serve));
    (url, calls)
}

#[test]
fn a_signed_webhook_is_retried_across_a_restart_and_follows_no_redirect() {
    let (url, calls) = receiver(&[307, 500]);
    let next = || calls.recv_timeout(Duration::from_secs(120)).unwrap();
    let (database, flags) = (Database::new(), ["--webhooks", &url, "--webhook-secret", SECRET]);
    let server = Server::on(&database, &flags);
    let job = server.solve(&small_plan());
    let first = next();
    server.stop(Signal::KILL);

    let server = Server::on(&database, &flags);
    for call in [&first, &next(), &next()] {
        standardwebhooks::Webhook::new(SECRET).unwrap().verify(call.body.as_bytes(), &call.headers).unwrap();
        assert_eq!(
            (call.path.as_str(), &call.headers["webhook-id"], &call.body),
            ("/hook", &first.headers["webhook-id"], &first.body)
        );
    }
    let event: Value = serde_json::from_str(&first.body).unwrap();
    assert_eq!((event["type"].as_str(), &event["data"]), (Some("job.succeeded"), &server.get(&job.path).expect(200)));
    eventually("it counts as delivered", || {
        server.get("/metrics").text().contains(r#"{result="delivered"} 1"#).then_some(())
    });
}

#[test]
fn webhooks_need_a_secret() {
    let (url, _) = receiver(&[]);
    let database = Database::sqlite();
    let refusal = offing()
        .args(["serve", "--listen", "127.0.0.1:0", "--webhooks", &url, "--database", &database.url])
        .output()
        .unwrap();
    assert!(!refusal.status.success() && String::from_utf8_lossy(&refusal.stderr).contains("OFFING_WEBHOOK_SECRET"));
}

fn idle_server(database: &Arc<Database>, url: &str, secrets: &str) -> Server {
    Server::on(database, &["--workers", "0", "--webhooks", url, "--webhook-secret", secrets])
}

fn end_a_job(server: &Server) -> Value {
    server.post(&server.submit(&small_plan()).at("cancel"), &json!({})).expect(200)
}

fn counted(server: &Server, result: &str) {
    let line = format!(r#"offing_webhook_attempts_total{{result="{result}"}} 1"#);
    eventually("the attempt is counted", || server.get("/metrics").text().contains(&line).then_some(()));
}

#[test]
fn waiting_webhooks_follow_a_changed_url_with_every_secret_and_no_backup_holds_a_token() {
    let ((old, old_calls), (new, new_calls)) = (receiver(&[429]), receiver(&[]));
    let (database, backup) = (Database::new(), Database::sqlite());
    let server = idle_server(&database, &format!("{old}?token=sesame"), SECRET);
    let first = end_a_job(&server);
    counted(&server, "retried");
    let second = end_a_job(&server);
    let now = jiff::Timestamp::now().as_millisecond();
    assert_eq!(database.texts(&format!("SELECT id FROM endpoints WHERE paused_until > {now} + 3000000")).len(), 1);
    assert!(
        offing().args(["backup", "--database", &database.url]).arg(backup.file()).output().unwrap().status.success()
    );
    assert!(!String::from_utf8_lossy(&std::fs::read(backup.file()).unwrap()).contains("sesame"));
    assert!(!server.log().contains("sesame"));
    drop(server);

    // The first release stored each webhook under its URL.
    database.run("INSERT INTO deliveries (id, endpoint, due_at, body) SELECT 'early', 'http://localhost/early', MIN(due_at), MIN(body) FROM deliveries");
    let (other_secret, (third, third_calls)) = ("whsec_YW5vdGhlci1rZXktZm9yLXRlc3RzLW9ubHk=", receiver(&[]));
    let _server = idle_server(&database, &format!("{new},{third}"), &format!("{SECRET},{other_secret}"));
    let mut ends = [(); 2].map(|()| {
        let call = new_calls.recv_timeout(Duration::from_secs(120)).unwrap();
        for secret in [SECRET, other_secret] {
            standardwebhooks::Webhook::new(secret).unwrap().verify(call.body.as_bytes(), &call.headers).unwrap();
        }
        serde_json::from_str::<Value>(&call.body).unwrap()["data"].take()
    });
    ends.sort_by_key(|job| job["id"].to_string());
    assert_eq!((ends, old_calls.try_iter().count()), ([first, second], 1));
    assert_eq!(third_calls.recv_timeout(Duration::from_secs(120)).unwrap().headers["webhook-id"], "early");
}

#[test]
fn a_receiver_that_answers_410_hears_no_more() {
    let (url, calls) = receiver(&[410]);
    let server = idle_server(&Database::new(), &url, SECRET);
    end_a_job(&server);
    counted(&server, "gone");
    end_a_job(&server);
    assert_eq!((server.database.texts("SELECT id FROM deliveries").len(), calls.try_iter().count()), (0, 1));
}

#[test]
fn a_receiver_under_a_private_authority_is_trusted_once_that_is_named() {
    let database = Database::new();
    let folder = database.folder.path();
    let make = "req -x509 -days 2 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
    for rest in [
        "-subj /CN=authority -keyout ca.key -out ca.pem",
        "-subj /CN=receiver -keyout own.key -out own.pem -CA ca.pem -CAkey ca.key \
         -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
    ] {
        let made = Command::new("openssl").args(format!("{make} {rest}").split(' ')).current_dir(folder).output();
        assert!(made.unwrap().status.success());
    }
    let chain = vec![CertificateDer::from_pem_file(folder.join("own.pem")).unwrap()];
    let key = PrivateKeyDer::from_pem_file(folder.join("own.key")).unwrap();
    #[expect(deprecated, reason = "it is the provider that the service links")]
    let tls = rustls::ServerConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()));
    let tls = Arc::new(
        tls.with_safe_default_protocol_versions().unwrap().with_no_client_auth().with_single_cert(chain, key).unwrap(),
    );
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("https://{}/hook", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for socket in listener.incoming() {
            let mut stream =
                rustls::StreamOwned::new(rustls::ServerConnection::new(tls.clone()).unwrap(), socket.unwrap());
            let _ = stream
                .read(&mut [0; 64])
                .and_then(|_| stream.write_all(b"HTTP/1.1 204 No Content\r\nConnection: close\r\n\r\n"));
            let _ = stream.read_to_end(&mut Vec::new());
        }
    });

    let wary = idle_server(&database, &url, SECRET);
    end_a_job(&wary);
    eventually("it is refused", || wary.log().contains("UnknownIssuer").then_some(()));
    assert!(wary.stop(Signal::TERM));
    let mut command = offing();
    command.args(["serve", "--listen", "127.0.0.1:0", "--webhooks", &url, "--webhook-secret", SECRET]);
    counted(&Server::start(&database, command.env("SSL_CERT_FILE", folder.join("ca.pem"))), "delivered");
}
