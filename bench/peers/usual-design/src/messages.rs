//! What the sockets and a coordinator say to each other.
use actix::prelude::*;
use actix_web::web::Bytes;
use serde::Deserialize;
use std::collections::BTreeSet;
use std::time::Duration;

pub const TICK: Duration = Duration::from_millis(50);

/// u32 id; f32 x, y, z, vx, vy, vz.
pub type Record = [u8; 28];

pub fn id_of(record: &[u8]) -> u32 {
    u32::from_le_bytes([record[0], record[1], record[2], record[3]])
}

/// The benchmark's graph lists its nodes in ascending order of id.
#[derive(Deserialize)]
pub struct Node {
    pub id: u32,
    pub domain: String,
}

#[derive(Deserialize, PartialEq, Eq, Hash, Clone)]
pub struct Filter {
    pub domains: BTreeSet<String>,
}

#[derive(Message)]
#[rtype(result = "()")]
pub struct Frame(pub Bytes);

#[derive(Message)]
#[rtype(result = "()")]
pub enum Command {
    SetFilter(Recipient<Frame>, Filter),
    Leave(Recipient<Frame>),
    Publish(Bytes),
}
