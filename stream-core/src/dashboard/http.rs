//! Which requests are served, and the form of a response.

use std::borrow::Cow;
use std::net::IpAddr;

/// Browsers send the cookies of every other program on `localhost`, so this is generous.
const MAX_HEAD: usize = 32 << 10;

const COMMON_HEADERS: &str = "\
    Allow: GET, HEAD\r\n\
    Cache-Control: no-store\r\n\
    Connection: close\r\n\
    Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; \
    img-src 'self'; connect-src 'self'; base-uri 'none'; frame-ancestors 'none'\r\n\
    Cross-Origin-Resource-Policy: same-origin\r\n\
    X-Content-Type-Options: nosniff\r\n";

/// The `Host` headers that are accepted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Hosts {
    /// Or a web site could read the dashboard by pointing a name of its own at 127.0.0.1.
    Loopback,
    Any,
}

impl Hosts {
    pub(super) fn served_at(address: IpAddr) -> Self {
        if address.to_canonical().is_loopback() { Self::Loopback } else { Self::Any }
    }

    /// Any port will do, since a tunnel may have changed it.
    fn admit(self, host: &[u8]) -> bool {
        let host = String::from_utf8_lossy(host);
        let name = match host.rsplit_once(':') {
            Some((name, port)) if port.bytes().all(|byte| byte.is_ascii_digit()) => name,
            _ => &host,
        };
        let address = name.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        self == Self::Any
            || name.eq_ignore_ascii_case("localhost")
            || address.unwrap_or(name).parse().is_ok_and(|ip| Self::served_at(ip) == self)
    }
}

pub(super) struct Request<'a> {
    pub(super) wants_body: bool,
    /// Without its query.
    pub(super) path: Result<&'a str, Refusal>,
}

impl<'a> Request<'a> {
    /// Gives nothing while the request is incomplete.
    pub(super) fn parse(input: &'a [u8], hosts: Hosts) -> Option<Self> {
        let mut headers = [httparse::EMPTY_HEADER; 100];
        let mut request = httparse::Request::new(&mut headers);
        let path = match request.parse(&input[..input.len().min(MAX_HEAD)]) {
            Ok(httparse::Status::Complete(_)) => admitted_path(&request, hosts),
            Ok(httparse::Status::Partial) if input.len() < MAX_HEAD => return None,
            Ok(httparse::Status::Partial) | Err(httparse::Error::TooManyHeaders) => {
                Err(Refusal::TooLarge)
            }
            Err(_) => Err(Refusal::Malformed),
        };
        Some(Self { wants_body: request.method != Some("HEAD"), path })
    }
}

fn admitted_path<'a>(
    request: &httparse::Request<'_, 'a>,
    hosts: Hosts,
) -> Result<&'a str, Refusal> {
    let mut named =
        request.headers.iter().filter(|header| header.name.eq_ignore_ascii_case("host"));
    match (named.next(), named.next()) {
        (Some(host), None) if hosts.admit(host.value) => {}
        (Some(_), None) => return Err(Refusal::ForeignHost),
        // HTTP/1.0 needs no host, and no browser speaks it.
        (None, _) if request.version == Some(0) => {}
        _ => return Err(Refusal::Malformed),
    }
    if !matches!(request.method, Some("GET" | "HEAD")) {
        return Err(Refusal::ReadOnly);
    }
    request.path.and_then(|target| target.split('?').next()).ok_or(Refusal::Malformed)
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Refusal {
    Malformed,
    ForeignHost,
    NotFound,
    ReadOnly,
    TooLarge,
}

pub(super) struct Response {
    status: &'static str,
    media_type: &'static str,
    body: Cow<'static, str>,
}

impl Response {
    pub(super) fn ok(media_type: &'static str, body: impl Into<Cow<'static, str>>) -> Self {
        Self { status: "200 OK", media_type, body: body.into() }
    }

    pub(super) fn into_bytes(self, with_body: bool) -> Vec<u8> {
        let Self { status, media_type, body } = self;
        let (length, body) = (body.len(), if with_body { &*body } else { "" });
        format!(
            "HTTP/1.1 {status}\r\nContent-Type: {media_type}; charset=utf-8\r\n\
             Content-Length: {length}\r\n{COMMON_HEADERS}\r\n{body}"
        )
        .into_bytes()
    }
}

impl From<Refusal> for Response {
    fn from(refusal: Refusal) -> Self {
        let (status, reason) = match refusal {
            Refusal::Malformed => ("400 Bad Request", "This is not HTTP/1 with one Host header.\n"),
            Refusal::ForeignHost => {
                ("403 Forbidden", "The Host header must be localhost or a loopback address.\n")
            }
            Refusal::NotFound => ("404 Not Found", "Try /, /metrics, /api/job or /api/history.\n"),
            Refusal::ReadOnly => ("405 Method Not Allowed", "The dashboard is read-only.\n"),
            Refusal::TooLarge => {
                ("431 Request Header Fields Too Large", "The request's headers are too large.\n")
            }
        };
        Self { status, media_type: "text/plain", body: reason.into() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_loopback_server_minds_the_host() {
        for (address, admits) in [
            ("127.0.0.1", false),
            ("::1", false),
            ("::ffff:127.0.0.1", false),
            ("0.0.0.0", true),
            ("192.0.2.1", true),
        ] {
            let hosts = Hosts::served_at(address.parse().unwrap());
            assert_eq!(hosts.admit(b"jobs.example:8081"), admits, "{address}");
        }
    }
}
