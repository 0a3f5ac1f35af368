"""Times igraph's PageRank and NetworKit's PLM on one thread. bench/cases/measures.ts gives the job on stdin."""
import json
import sys
import time

import igraph
import networkit

job = json.load(sys.stdin)
edges = list(zip(job["source"], job["target"]))
networkit.setNumberOfThreads(1)
networkit.setSeed(1, False)


def timed(work):
    work()
    samples = []
    for _ in range(job["runs"]):
        started = time.process_time()
        values = work()
        samples.append((time.process_time() - started) * 1000)
    return samples, values


def pagerank(directed):
    graph = igraph.Graph(n=job["nodes"], edges=edges, directed=directed)
    samples, values = timed(lambda: graph.pagerank(damping=0.85))
    return {"name": f"igraph {igraph.__version__}", "samples": samples, "values": values}


def communities():
    graph = networkit.Graph(job["nodes"])
    for source, target in edges:
        graph.addEdge(source, target)
    samples, plm = timed(lambda: networkit.community.PLM(graph).run())
    return {"name": f"NetworKit {networkit.__version__} PLM", "samples": samples, "values": plm.getPartition().getVector()}


json.dump({"directed": pagerank(True), "undirected": pagerank(False), "communities": communities()}, sys.stdout)
