import { pathToFileURL } from 'node:url';
import { failure, read, withFiles } from './reading.js';

const ab = { source: 'a', target: 'b' };
const gexf = (body: string) =>
  `<?xml version="1.0"?>\n<gexf xmlns="http://gexf.net/1.3" xmlns:viz="http://gexf.net/1.3/viz"><graph>${body}</graph></gexf>`;
const graphml = (keys: string, body: string) =>
  `<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">${keys}<graph>${body}</graph></graphml>`;

describe('GEXF', () => {
  test('1.3 gives typed attributes, defaults, lists, looks and edge kinds', async () => {
    const { format, nodes, edges } = await read(
      gexf(`<attributes class="node">
          <attribute id="0" title="type" type="string"><default>page</default></attribute>
          <attribute id="1" title="tags" type="liststring"/><attribute id="2" title="big" type="long"/>
          <attribute id="3" title="seen" type="boolean"/>
        </attributes>
        <attributes class="edge"><attribute id="0" title="year" type="integer"/></attributes>
        <nodes>
          <node id="a" label="A &amp; co"><attvalues>
            <attvalue for="0" value="tool"/><attvalue for="1" value="[x, 'y, z']"/>
            <attvalue for="2" value="9007199254740993"/><attvalue for="3" value="true"/></attvalues>
            <viz:position x="1" y="2" z="3"/><viz:size value="4"/><viz:color r="255" g="0" b="16"/></node>
          <node id="b"/>
        </nodes>
        <edges>
          <edge id="0" source="a" target="b" kind="k" weight="2" type="undirected"><attvalues><attvalue for="0" value="1999"/></attvalues></edge>
          <edge id="1" source="a" target="b" type="from networkx"/>
        </edges>`),
    );
    const metadata = { tags: ['x', 'y, z'], big: '9007199254740993', seen: true, size: 4, color: '#ff0010' };
    expect(format).toBe('gexf');
    expect(nodes).toEqual([
      { metadata_id: 'a', label: 'A & co', node_type: 'tool', x: 1, y: 2, z: 3, metadata },
      { metadata_id: 'b', node_type: 'page' },
    ]);
    expect(edges).toEqual([
      { ...ab, edge_type: 'k', weight: 2, metadata: { direction: 'undirected', year: 1999 } },
      { ...ab, edge_type: 'from networkx' },
    ]);
  });

  test('1.2 gives nested nodes, lists with bars and values that change in time', async () => {
    const { nodes } = await read(
      gexf(`<attributes class="node"><attribute id="t" title="tags" type="liststring"/><attribute id="n" title="n" type="float"/></attributes>
        <nodes><node id="a"><nodes><node id="b"><attvalues><attvalue for="t" value="x|y"/>
          <attvalue for="n" value="1" start="2001"/><attvalue for="n" value="2" start="2002"/></attvalues>
          <spells><spell start="2001" end="2003"/></spells></node></nodes></node></nodes>`),
    );
    expect(nodes).toContainEqual({ metadata_id: 'a' });
    expect(nodes.find((node) => node.metadata_id === 'b')?.metadata).toEqual({
      parent: 'a',
      tags: ['x', 'y'],
      n: 2,
      n_history: [
        { start: '2001', value: 1 },
        { start: '2002', value: 2 },
      ],
      spells: [{ start: '2001', end: '2003' }],
    });
  });

  test('1.0 names attributes by id and weights by cardinal', async () => {
    const { nodes, edges } = await read(`\n<gexf xmlns="http://www.gephi.org/gexf"><graph type="static">
      <attributes class="node"><attribute id="0" title="url" type="string"/></attributes>
      <nodes><node id="a"><attvalues><attvalue id="0" value="u"/></attvalues></node></nodes>
      <edges><edge source="a" target="b" cardinal="3"/></edges></graph></gexf>`);
    expect(nodes[0].metadata).toEqual({ url: 'u' });
    expect(edges).toEqual([{ ...ab, weight: 3 }]);
  });
});

describe('GraphML', () => {
  test("gives keys' names, types and defaults, and TinkerPop's labels as types", async () => {
    const { format, nodes, edges } = await read(
      graphml(
        `<key id="labelV" for="node" attr.name="labelV"/><key id="labelE" for="edge" attr.name="labelE"/>
         <key id="d0" for="node" attr.name="name"/><key id="d1" for="all" attr.name="n" attr.type="int"><default>7</default></key>
         <key id="d2" for="edge" attr.name="weight" attr.type="double"/><key id="d3" for="node" attr.name="type"/>`,
        `<edge source="a" target="b"><data key="labelE">sang</data><data key="d2">0.5</data></edge>
         <node id="a"><data key="d3">cover</data><data key="labelV">song</data><data key="d0"><![CDATA[<A>]]></data><data key="d1">1</data></node>
         <node id="b"><data key="d1">NaN</data></node>`,
      ),
    );
    expect(format).toBe('graphml');
    expect(nodes).toEqual([
      { metadata_id: 'a', label: '<A>', node_type: 'song', metadata: { type: 'cover', n: 1 } },
      { metadata_id: 'b' },
    ]);
    expect(edges).toEqual([{ ...ab, edge_type: 'sang', weight: 0.5, metadata: { n: 7 } }]);
  });

  test("gives yEd's labels and places, of groups and of what is in them", async () => {
    const drawing = (kind: string, x: number, label: string) =>
      `<y:${kind}><y:Geometry x="${x}" y="2" width="30" height="10"/>
       <y:NodeLabel x="9" y="9">${label}<y:LabelModel><y:SmartNodeLabelModel/></y:LabelModel>\n</y:NodeLabel></y:${kind}>`;
    const { nodes, edges } = await read(
      graphml(
        '<key id="n" for="node" yfiles.type="nodegraphics"/><key id="e" for="edge" yfiles.type="edgegraphics"/>',
        `<node id="a"><data key="n"><y:ProxyAutoBoundsNode><y:Realizers active="0">
           ${drawing('GroupNode', 1, 'Open')}${drawing('GroupNode', 5, 'Open')}</y:Realizers></y:ProxyAutoBoundsNode></data>
           <graph><node id="b"><data key="n">${drawing('ShapeNode', 3, 'Inner')}</data></node></graph></node>
         <edge source="a" target="b"><data key="e"><y:PolyLineEdge><y:EdgeLabel>goes</y:EdgeLabel></y:PolyLineEdge></data></edge>`,
      ),
    );
    expect(nodes).toEqual([
      { metadata_id: 'b', label: 'Inner', x: 3, y: 2, metadata: { parent: 'a', width: 30, height: 10, y_down: true } },
      { metadata_id: 'a', label: 'Open', x: 1, y: 2, metadata: { width: 30, height: 10, y_down: true } },
    ]);
    expect(edges).toEqual([{ ...ab, metadata: { label: 'goes' } }]);
  });

  test("gives APOC's labels as types", async () => {
    const { nodes, edges } = await read(
      graphml(
        '',
        `<node id="a" labels=":Person"><data key="labels">:Person</data></node><node id="b"/>
        <edge id="e" source="a" target="b" label="KNOWS"><data key="label">KNOWS</data></edge>`,
      ),
    );
    expect(nodes[0]).toEqual({ metadata_id: 'a', node_type: 'Person' });
    expect(edges).toEqual([{ ...ab, edge_type: 'KNOWS' }]);
  });
});

test('an entity is never loaded or expanded', async () => {
  const using = (entity: string) =>
    `<!DOCTYPE graphml [<!ENTITY e ${entity}>]>${graphml('', '<node id="a"><data key="label">&e;</data></node>')}`;
  await withFiles(['private'], async ([path]) => {
    expect(await failure(using(`SYSTEM "${pathToFileURL(path)}"`))).toMatch(/undefined entity.*never loaded/);
  });
  expect(await failure(using('"inner"'))).toMatch(/undefined entity/);
});

test.each([
  [
    gexf('<nodes>\n<node id="a" label="A"/>\n<node id="a" label="B"/></nodes>'),
    'file1, line 4, <node id="a">: node "a" is listed twice',
  ],
  [gexf('<edges><edge id="7" source="a"/></edges>'), 'file1, line 2, <edge id="7">: the edge has no target'],
  [
    gexf('<edges><edge source="a" target="b" weight="heavy"/></edges>'),
    /<edge>: "weight" must be a finite number, not "heavy"/,
  ],
  [gexf('<nodes><node id="a"></nodes>'), /line 2.*not valid XML: unexpected close tag/],
  ['<gexf><graph><nodes><node id="a"/>', /cut short: <nodes> is never closed/],
  [graphml('', '<hyperedge/>'), /<hyperedge> cannot be read/],
  ['<!-- <gexf> --><html></html>', 'file1: this XML is neither GEXF nor GraphML: its root element is <html>'],
])('broken XML %# is refused with its place and cause', async (text, message) => {
  expect(await failure(text)).toMatch(message);
});
