//! The usual coordinator: a hash set of visible ids for each client, and whole records encoded for each client.
use crate::messages::{id_of, Command, Frame, Node, Record, TICK};
use actix::prelude::*;
use std::collections::{HashMap, HashSet};
use std::hash::BuildHasher;

pub trait Hasher: BuildHasher + Default + Unpin + 'static {}
impl<H: BuildHasher + Default + Unpin + 'static> Hasher for H {}

pub struct Coordinator<H> {
    nodes: Vec<Node>,
    /// Apart from the records, so that the scan reads 4 bytes for a hidden node.
    ids: Vec<u32>,
    index_of_id: HashMap<u32, u32, H>,
    /// Kept as they go on the wire, so that encoding is one copy a node.
    records: Vec<Record>,
    moved: bool,
    visible: HashMap<Recipient<Frame>, HashSet<u32, H>>,
}

impl<H: Hasher> Coordinator<H> {
    pub fn new(nodes: Vec<Node>) -> Self {
        Self {
            ids: nodes.iter().map(|node| node.id).collect(),
            index_of_id: nodes.iter().zip(0..).map(|(node, index)| (node.id, index)).collect(),
            records: vec![[0; 28]; nodes.len()],
            nodes,
            moved: false,
            visible: HashMap::new(),
        }
    }

    fn frame(&self, visible: &HashSet<u32, H>) -> Frame {
        let mut bytes = Vec::with_capacity(visible.len() * size_of::<Record>());
        for (id, record) in self.ids.iter().zip(&self.records) {
            if visible.contains(id) {
                bytes.extend_from_slice(record);
            }
        }
        Frame(bytes.into())
    }

    fn broadcast(&mut self, _: &mut Context<Self>) {
        if std::mem::take(&mut self.moved) {
            for (client, visible) in &self.visible {
                client.do_send(self.frame(visible));
            }
        }
    }
}

impl<H: Hasher> Actor for Coordinator<H> {
    type Context = Context<Self>;

    fn started(&mut self, context: &mut Context<Self>) {
        context.run_interval(TICK, Self::broadcast);
    }
}

impl<H: Hasher> Handler<Command> for Coordinator<H> {
    type Result = ();

    fn handle(&mut self, command: Command, _: &mut Context<Self>) {
        match command {
            Command::SetFilter(client, filter) => {
                let passing = self.nodes.iter().filter(|node| filter.domains.contains(&node.domain));
                let visible = passing.map(|node| node.id).collect();
                client.do_send(self.frame(&visible));
                self.visible.insert(client, visible);
            }
            Command::Leave(client) => {
                self.visible.remove(&client);
            }
            Command::Publish(bytes) => {
                for record in bytes.chunks_exact(size_of::<Record>()) {
                    if let Some(&index) = self.index_of_id.get(&id_of(record)) {
                        self.records[index as usize].copy_from_slice(record);
                    }
                }
                self.moved = true;
            }
        }
    }
}
