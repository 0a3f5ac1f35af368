"""Sends a networkx graph to sievecast, then streams positions from numpy until it is stopped."""

import json
import os
import sys
import time
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import networkx as nx
import numpy as np
import websocket

SERVER = sys.argv[1] if len(sys.argv) > 1 else "http://localhost:8080"
HEADERS = {"Authorization": f"Bearer {os.environ['SIEVECAST_API_KEY']}"}
# One record of /publish: 28 bytes, little-endian.
RECORD = np.dtype([("id", "<u4"), ("position", "<f4", 3), ("velocity", "<f4", 3)])
RADIUS = 300


def call(method, path, body):
    headers = {**HEADERS, "Content-Type": "application/json"}
    try:
        with urlopen(Request(SERVER + path, json.dumps(body).encode(), headers, method=method)) as reply:
            return json.load(reply)
    except HTTPError as error:
        sys.exit(f"{method} {path}: {error.read().decode()}")


# Zachary's karate club (1977), which comes with networkx. Its nodes are integers, and those serve as keys.
graph = nx.karate_club_graph()
nodes = [{"metadata_id": key, "metadata": data} for key, data in graph.nodes(data=True)]
edges = [{"source": a, "target": b, "weight": weight} for a, b, weight in graph.edges(data="weight", default=1)]
call("PATCH", "/api/graph", {"upsert_nodes": nodes, "upsert_edges": edges})

# /publish names a node by the id that the server gave it, so look those up by key.
keys = [str(key) for key in graph]
found = call("POST", "/api/graph/query", {"selected_node_ids": keys, "selection_depth": 0, "max_nodes": None})
id_of = {node["metadata_id"]: node["id"] for node in found["nodes"]}
records = np.zeros(len(keys), RECORD)
records["id"] = [id_of[key] for key in keys]

layout = nx.spring_layout(graph, dim=3, scale=RADIUS, seed=1)
points = np.array([layout[key] for key in graph])
socket = websocket.create_connection(SERVER.replace("http", "ws", 1) + "/publish", header=HEADERS, suppress_origin=True)
try:
    while True:
        angle = time.monotonic() / 5
        cos, sin = np.cos(angle), np.sin(angle)
        records["position"] = points @ np.array([[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]])
        socket.send_binary(records.tobytes())
        time.sleep(0.05)
except (KeyboardInterrupt, ConnectionError, websocket.WebSocketConnectionClosedException):
    pass
