//! Headless Chromium, driven through the `chromedriver` on `PATH`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

use crate::support::connect;

pub struct Browser {
    driver: Child,
    address: SocketAddr,
    /// The path under which commands go.
    session: String,
}

impl Browser {
    pub fn open(url: &str) -> Self {
        let driver = Command::new("chromedriver").arg("--port=0").stdout(Stdio::piped()).spawn();
        let mut driver = driver.expect("`chromedriver` is on PATH");
        let port = BufReader::new(driver.stdout.as_mut().unwrap()).lines().find_map(|line| {
            line.ok()?.split_once("successfully on port ")?.1.trim_end_matches('.').parse().ok()
        });
        let address = (Ipv4Addr::LOCALHOST, port.expect("the driver names its port")).into();
        let mut browser = Self { driver, address, session: "/session".to_owned() };
        let wanted = json!({
            "goog:chromeOptions": { "binary": chromium(), "args": arguments() },
            "goog:loggingPrefs": { "browser": "ALL" },
        });
        let session = browser.post("", json!({ "capabilities": { "alwaysMatch": wanted } }));
        browser.session = format!("/session/{}", session["sessionId"].as_str().unwrap());
        browser.post("/url", json!({ "url": url }));
        browser
    }

    pub fn evaluate(&self, expression: &str) -> Value {
        self.post("/execute/sync", json!({ "script": format!("return {expression}"), "args": [] }))
    }

    /// The text of each element that matches.
    pub fn texts(&self, selector: &str) -> Vec<String> {
        let all = format!("[...document.querySelectorAll({})]", json!(selector));
        serde_json::from_value(self.evaluate(&format!("{all}.map(e => e.textContent)"))).unwrap()
    }

    pub fn click(&self, selector: &str) {
        let found = self.post("/element", json!({ "using": "css selector", "value": selector }));
        let element = found.as_object().unwrap().values().next().unwrap().as_str().unwrap();
        self.post(&format!("/element/{element}/click"), json!({}));
    }

    /// Errors of scripts, failed loads, and breaches of the content security policy.
    pub fn console(&self) -> Value {
        self.post("/se/log", json!({ "type": "browser" }))
    }

    fn post(&self, path: &str, body: Value) -> Value {
        let value = self.call("POST", path, &body.to_string()).expect("the driver answers");
        assert!(value.get("error").is_none(), "{path}: {value}");
        value
    }

    fn call(&self, method: &str, path: &str, body: &str) -> Option<Value> {
        let (Self { address, session, .. }, length) = (self, body.len());
        let mut stream = BufReader::new(connect(*address));
        let head = format!("Host: {address}\r\nContent-Length: {length}");
        let request = format!("{method} {session}{path} HTTP/1.1\r\n{head}\r\n\r\n{body}");
        stream.get_mut().write_all(request.as_bytes()).ok()?;
        let head =
            stream.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty());
        let lengths = head
            .filter_map(|l| l.to_lowercase().strip_prefix("content-length:")?.trim().parse().ok());
        let length = lengths.last()?;
        Some(serde_json::from_reader::<_, Value>(stream.take(length)).ok()?["value"].take())
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        self.call("DELETE", "", "");
        let _ = self.driver.kill();
        let _ = self.driver.wait();
    }
}

fn chromium() -> std::path::PathBuf {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut candidates = std::env::split_paths(&path).flat_map(|dir| {
        ["chromium", "chromium-browser", "google-chrome"].map(|name| dir.join(name))
    });
    candidates.find(|file| file.is_file()).expect("`chromium` is on PATH")
}

fn arguments() -> Vec<&'static str> {
    let mut arguments = vec![
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--window-size=1280,900",
    ];
    // Chromium will not start its sandbox as root.
    if Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n") {
        arguments.push("--no-sandbox");
    }
    arguments
}
