//! An actor for each socket: a Session for a client, a Publisher for the simulation.
use crate::messages::{Command, Filter, Frame};
use actix::prelude::*;
use actix_web::{web, HttpRequest, HttpResponse, Result};
use actix_web_actors::ws::{self, Message, ProtocolError, WebsocketContext};
use serde::Deserialize;

const MAX_PUBLISH_BYTES: usize = 64 << 20;

#[derive(Deserialize)]
struct FilterUpdate {
    filter: Filter,
}

struct Session(Recipient<Command>);

impl Actor for Session {
    type Context = WebsocketContext<Self>;

    fn stopping(&mut self, context: &mut Self::Context) -> Running {
        self.0.do_send(Command::Leave(context.address().recipient()));
        Running::Stop
    }
}

impl Handler<Frame> for Session {
    type Result = ();

    fn handle(&mut self, Frame(bytes): Frame, context: &mut Self::Context) {
        context.binary(bytes);
    }
}

impl StreamHandler<Result<Message, ProtocolError>> for Session {
    fn handle(&mut self, message: Result<Message, ProtocolError>, context: &mut Self::Context) {
        match message {
            Ok(Message::Text(text)) => match serde_json::from_str(&text) {
                Ok(FilterUpdate { filter }) => self
                    .0
                    .do_send(Command::SetFilter(context.address().recipient(), filter)),
                Err(_) => context.stop(),
            },
            _ => context.stop(),
        }
    }
}

struct Publisher(Recipient<Command>);

impl Actor for Publisher {
    type Context = WebsocketContext<Self>;
}

impl StreamHandler<Result<Message, ProtocolError>> for Publisher {
    fn handle(&mut self, message: Result<Message, ProtocolError>, context: &mut Self::Context) {
        match message {
            Ok(Message::Binary(bytes)) => self.0.do_send(Command::Publish(bytes)),
            _ => context.stop(),
        }
    }
}

pub async fn open_session(
    request: HttpRequest,
    stream: web::Payload,
    coordinator: web::Data<Recipient<Command>>,
) -> Result<HttpResponse> {
    ws::start(Session(coordinator.get_ref().clone()), &request, stream)
}

pub async fn open_publisher(
    request: HttpRequest,
    stream: web::Payload,
    coordinator: web::Data<Recipient<Command>>,
) -> Result<HttpResponse> {
    let publisher = Publisher(coordinator.get_ref().clone());
    ws::WsResponseBuilder::new(publisher, &request, stream)
        .frame_size(MAX_PUBLISH_BYTES)
        .start()
}
