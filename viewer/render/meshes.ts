/** What the GPU draws: all edges, then the highlighted ones, then all nodes, in one call each. */
import {
  BufferGeometry,
  Color,
  DataTexture,
  DoubleSide,
  FloatType,
  LinearSRGBColorSpace,
  Mesh,
  RGBAFormat,
  Scene,
  ShaderMaterial,
  Vector2,
  WebGLRenderer,
  type IUniform,
} from 'three';
import type { Camera } from './camera.js';
import type { EdgeBuffers } from './edge-buffers.js';
import type { NodeBuffers } from './node-buffers.js';
import type { ScreenProjection } from './projection.js';
import { EDGE_FRAGMENT, EDGE_VERTEX, NODE_FRAGMENT, NODE_VERTEX, QUAD_VERTICES, TEXTURE_WIDTH } from './shaders.js';

/** base.css has the same. The shaders work on sRGB values as they are, so three.js must not convert it. */
const BACKGROUND = new Color().setHex(0x0b0e16, LinearSRGBColorSpace);
const CURVE_SEGMENTS = 10;
/** Above this edge coverage, arrowheads only add clutter and are not drawn. They appear on zooming in. */
const MAX_COVERAGE_FOR_ARROWS = 2.5;
const SHORTEST_PIXELS_FOR_ARROWS = 22;

type Layer = Mesh<BufferGeometry, ShaderMaterial>;

/** Four floats a row. */
class TableUniform implements IUniform {
  value = new DataTexture(null, 0, 0);
  private rows?: Float32Array;

  /** Uploads only if `rows` is a different array, so use it for rows that are never changed in place. */
  show(rows: Float32Array): void {
    if (rows !== this.rows) this.upload((this.rows = rows));
  }

  upload(rows: Float32Array): void {
    const height = Math.floor(rows.length / 4 / TEXTURE_WIDTH) + 1;
    if (height > this.value.image.height) {
      this.value.dispose();
      const data = new Float32Array(height * TEXTURE_WIDTH * 4);
      this.value = new DataTexture(data, TEXTURE_WIDTH, height, RGBAFormat, FloatType);
    }
    this.value.image.data!.set(rows);
    this.value.needsUpdate = true;
  }
}

function setUniforms({ material }: Layer, values: Record<string, number>): void {
  for (const [name, value] of Object.entries(values)) (material.uniforms[name] ??= { value }).value = value;
}

export class Meshes {
  private readonly renderer: WebGLRenderer;
  private readonly scene = new Scene();
  private readonly shared = {
    places: new TableUniform(),
    looks: new TableUniform(),
    haze: { value: new Vector2() },
    viewport: { value: new Vector2() },
    background: { value: BACKGROUND },
  };
  private readonly edgeRows = new TableUniform();
  private readonly highlightedRows = new TableUniform();
  private readonly edges = this.layer(EDGE_VERTEX, EDGE_FRAGMENT, { edges: this.edgeRows });
  private readonly nodes = this.layer(NODE_VERTEX, NODE_FRAGMENT);
  private readonly highlighted = this.layer(EDGE_VERTEX, EDGE_FRAGMENT, { edges: this.highlightedRows });

  constructor(canvas: HTMLCanvasElement, context: WebGL2RenderingContext) {
    this.renderer = new WebGLRenderer({ canvas, context });
    this.renderer.outputColorSpace = LinearSRGBColorSpace;
    this.renderer.sortObjects = false;
    this.scene.background = BACKGROUND;
    this.edges.material.depthTest = this.highlighted.material.depthWrite = false;
  }

  resize(width: number, height: number): void {
    this.renderer.setDrawingBufferSize(width, height, Math.min(devicePixelRatio, 2));
    this.shared.viewport.value.set(width, height);
  }

  /** Draws only the first `edgeCount` edges, with more opacity to make up for the rest. */
  draw(camera: Camera, projection: ScreenProjection, nodes: NodeBuffers, edges: EdgeBuffers, edgeCount: number): void {
    const { places, looks, haze } = this.shared;
    places.upload(projection.places);
    looks.upload(nodes.looks);
    this.edgeRows.show(edges.rows);
    this.highlightedRows.show(edges.highlightedRows);
    const depth = camera.flat ? 1e9 : camera.distance;
    const reach = Math.min(depth / camera.fitDistance, 1) ** 0.5;
    haze.value.set(depth - 0.3 * reach, depth * 1.001 + 0.9 * reach);

    const { coverage, usualLength, usualPixels } = projection;
    const drawnCoverage = (coverage * edgeCount) / Math.max(edges.count, 1);
    const hasRoom = coverage < MAX_COVERAGE_FOR_ARROWS && usualPixels > SHORTEST_PIXELS_FOR_ARROWS;
    this.setEdges(this.edges, edgeCount, edges.curved, edges.directed && hasRoom);
    setUniforms(this.edges, {
      opacity: Math.min(Math.max(0.62 / (1 + 1.5 * drawnCoverage) ** 1.15, 0.012), 0.6),
      thickness: Math.max(1.45 / (1 + coverage) ** 0.4, 0.9),
      usualLength: usualLength * (1 + 1 / (0.05 + coverage)),
      usualDegree: edges.usualDegree,
      faintest: Math.min(0.06 + 25 / Math.sqrt(edges.count), 0.6),
      layer: 0,
    });
    const highlightedCount = edges.highlightedRows.length / 4;
    this.setEdges(this.highlighted, highlightedCount, edges.curved, edges.directed);
    // The middle of the three depth layers: in front of faint nodes, and behind strong ones.
    setUniforms(this.highlighted, {
      opacity: Math.min(0.9, 0.15 + 5 / Math.sqrt(highlightedCount)),
      thickness: highlightedCount > 100 ? 1 : 1.5,
      usualLength: 1e9,
      faintest: 1,
      usualDegree: 1,
      layer: -0.33,
    });
    this.nodes.geometry.setDrawRange(0, nodes.count * QUAD_VERTICES);
    this.renderer.render(this.scene, camera.lens);
  }

  private setEdges(layer: Layer, count: number, curved: boolean, hasArrows: boolean): void {
    const [segments, arrows] = [curved ? CURVE_SEGMENTS : 1, Number(hasArrows)];
    setUniforms(layer, { segments, arrows });
    layer.visible = count > 0;
    layer.geometry.setDrawRange(0, count * (segments + arrows) * QUAD_VERTICES);
  }

  private layer(vertexShader: string, fragmentShader: string, own: Record<string, IUniform> = {}): Layer {
    const uniforms = { ...this.shared, ...own };
    const options = { transparent: true, side: DoubleSide, forceSinglePass: true };
    const mesh = new Mesh(
      new BufferGeometry(),
      new ShaderMaterial({ vertexShader, fragmentShader, uniforms, ...options }),
    );
    mesh.frustumCulled = false;
    this.scene.add(mesh);
    return mesh;
  }
}
