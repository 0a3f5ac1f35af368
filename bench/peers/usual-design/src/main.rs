//! The usual design: a coordinator actor, and an actor for each client. The coordinator is the usual one, with the
//! standard hasher or a fast one, or else the tuned one. Usage: `usual-design GRAPH_FILE standard|fast|tuned`.
mod coordinator;
mod messages;
mod sockets;
mod tuned;

use actix::{Actor, Context, Handler};
use actix_web::{web, App, HttpServer};
use coordinator::Coordinator;
use messages::{Command, Node};
use serde::Deserialize;
use std::collections::hash_map::RandomState;
use std::{env, fs, io, process, thread};
use tuned::Tuned;

#[derive(Deserialize)]
struct GraphFile {
    nodes: Vec<Node>,
}

/// Answers each line on stdin with this process's CPU time, as bench/servers/probe.js does for Node.
fn answer_probes() {
    for _ in io::stdin().lines() {
        let cpu = cpu_time::ProcessTime::now().as_duration();
        println!("{{\"cpuMicros\":{}}}", cpu.as_micros());
    }
    process::exit(0);
}

async fn serve<A: Actor<Context = Context<A>> + Handler<Command>>(coordinator: A, workers: usize) -> io::Result<()> {
    let coordinator = web::Data::new(coordinator.start().recipient::<Command>());
    let server = HttpServer::new(move || {
        App::new()
            .app_data(coordinator.clone())
            .route("/wss", web::get().to(sockets::open_session))
            .route("/publish", web::get().to(sockets::open_publisher))
    })
    .workers(workers)
    .tcp_nodelay(true)
    .disable_signals()
    .bind(("127.0.0.1", 0))?;
    println!("listening on http://{}", server.addrs()[0]);
    thread::spawn(answer_probes);
    server.run().await
}

fn main() -> io::Result<()> {
    let args: Vec<String> = env::args().collect();
    let [_, file, kind] = args.as_slice() else {
        return Err(io::Error::other("usage: usual-design GRAPH_FILE standard|fast|tuned"));
    };
    let GraphFile { nodes } = serde_json::from_slice(&fs::read(file)?)?;
    let system = actix::System::new();
    let cores = thread::available_parallelism()?.get();
    match kind.as_str() {
        "standard" => system.block_on(serve(Coordinator::<RandomState>::new(nodes), cores)),
        "fast" => system.block_on(serve(Coordinator::<rustc_hash::FxBuildHasher>::new(nodes), cores)),
        // One thread for the sockets takes the least CPU.
        "tuned" => system.block_on(serve(Tuned::new(nodes), 1)),
        other => Err(io::Error::other(format!("no coordinator is called {other}"))),
    }
}
