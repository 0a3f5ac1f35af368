//! The coordinator as a good engineer would tune it: a table from id to index, a sorted list of indices for each
//! filter, and one frame for all clients of a filter. Ids go once, on joining, so a frame holds only positions.
use crate::messages::{id_of, Command, Filter, Frame, Node, Record, TICK};
use actix::prelude::*;
use actix_web::web::Bytes;
use rustc_hash::FxHashMap;

type Position = [u8; 12];

struct View {
    indices: Vec<u32>,
    clients: Vec<Recipient<Frame>>,
}

pub struct Tuned {
    nodes: Vec<Node>,
    /// `u32::MAX` where no node has the id.
    index_of_id: Vec<u32>,
    positions: Vec<Position>,
    moved: bool,
    views: FxHashMap<Filter, View>,
}

impl Tuned {
    pub fn new(nodes: Vec<Node>) -> Self {
        let mut index_of_id = vec![u32::MAX; nodes.last().map_or(0, |node| node.id as usize + 1)];
        for (node, index) in nodes.iter().zip(0..) {
            index_of_id[node.id as usize] = index;
        }
        Self {
            index_of_id,
            positions: vec![[0; 12]; nodes.len()],
            nodes,
            moved: false,
            views: FxHashMap::default(),
        }
    }

    fn broadcast(&mut self, _: &mut Context<Self>) {
        if !std::mem::take(&mut self.moved) {
            return;
        }
        for view in self.views.values() {
            let positions: Vec<Position> = view.indices.iter().map(|&at| self.positions[at as usize]).collect();
            let frame = Bytes::from(positions.into_flattened());
            for client in &view.clients {
                client.do_send(Frame(frame.clone()));
            }
        }
    }

    fn join(&mut self, client: Recipient<Frame>, filter: Filter) {
        let nodes = &self.nodes;
        let view = self.views.entry(filter).or_insert_with_key(|filter| {
            let passing = nodes
                .iter()
                .zip(0..)
                .filter(|(node, _)| filter.domains.contains(&node.domain));
            View {
                indices: passing.map(|(_, index)| index).collect(),
                clients: Vec::new(),
            }
        });
        let ids = view.indices.iter().flat_map(|&at| nodes[at as usize].id.to_le_bytes());
        client.do_send(Frame(ids.collect()));
        view.clients.push(client);
    }
}

impl Actor for Tuned {
    type Context = Context<Self>;

    fn started(&mut self, context: &mut Context<Self>) {
        context.run_interval(TICK, Self::broadcast);
    }
}

impl Handler<Command> for Tuned {
    type Result = ();

    fn handle(&mut self, command: Command, _: &mut Context<Self>) {
        match command {
            Command::SetFilter(client, filter) => self.join(client, filter),
            Command::Leave(client) => self.views.retain(|_, view| {
                view.clients.retain(|other| *other != client);
                !view.clients.is_empty()
            }),
            Command::Publish(bytes) => {
                for record in bytes.chunks_exact(size_of::<Record>()) {
                    let index = self.index_of_id.get(id_of(record) as usize);
                    if let Some(position) = index.and_then(|&index| self.positions.get_mut(index as usize)) {
                        position.copy_from_slice(&record[4..16]);
                    }
                }
                self.moved = true;
            }
        }
    }
}
