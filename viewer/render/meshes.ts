/** What the GPU draws: one instanced quad for all nodes, and one batch of lines for all edges. */
import {
  BufferAttribute,
  BufferGeometry,
  Color,
  DataTexture,
  FloatType,
  InstancedBufferGeometry,
  LinearSRGBColorSpace,
  LineSegments,
  Mesh,
  RGBAFormat,
  Scene,
  ShaderMaterial,
  Vector2,
  WebGLRenderer,
  type IUniform,
} from 'three';
import type { Camera } from './camera.js';
import type { ViewBuffers } from './view-buffers.js';
import type { Projection } from './projection.js';
import { EDGE_FRAGMENT, EDGE_VERTEX, NODE_FRAGMENT, NODE_VERTEX, TEXTURE_WIDTH } from './shaders.js';

/** style.css has the same. The shaders work on sRGB values as they are, so three.js must not convert it. */
const BACKGROUND = new Color().setHex(0x0b0e16, LinearSRGBColorSpace);

type Lines = LineSegments<BufferGeometry, ShaderMaterial>;

function setEnds(lines: Lines, ends: Uint32Array): void {
  const vertices = new Float32Array(ends.length * 3);
  for (let at = 0; at < ends.length; at++) {
    vertices[at * 3] = ends[at];
    vertices[at * 3 + 1] = ends[at ^ 1];
  }
  lines.geometry.dispose();
  lines.geometry = new BufferGeometry().setAttribute('position', new BufferAttribute(vertices, 3));
}

export class Meshes {
  private readonly renderer: WebGLRenderer;
  private readonly scene = new Scene();
  private readonly uniforms = {
    places: { value: new DataTexture(null, 0, 0) },
    colours: { value: new DataTexture(null, 0, 0) },
    haze: { value: new Vector2() },
    viewport: { value: new Vector2() },
    background: { value: BACKGROUND },
  };
  private readonly quad = new InstancedBufferGeometry();
  private readonly edges = this.lines();
  private readonly markedEdges = this.lines();
  private drawnEnds?: Uint32Array;

  constructor(canvas: HTMLCanvasElement, context: WebGL2RenderingContext) {
    this.renderer = new WebGLRenderer({ canvas, context });
    this.renderer.outputColorSpace = LinearSRGBColorSpace;
    this.renderer.sortObjects = false;
    this.scene.background = BACKGROUND;
    const corners = Float32Array.of(-1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 1, 0);
    this.quad.setAttribute('position', new BufferAttribute(corners, 3)).setIndex([0, 1, 2, 0, 2, 3]);
    const nodes = new Mesh(this.quad, this.material(NODE_VERTEX, NODE_FRAGMENT));
    this.scene.add(this.edges, nodes, this.markedEdges);
    for (const mark of this.scene.children) mark.frustumCulled = false;
  }

  resize(width: number, height: number): void {
    this.renderer.setDrawingBufferSize(width, height, Math.min(devicePixelRatio, 2));
    this.uniforms.viewport.value.set(width, height);
  }

  show(buffers: ViewBuffers): void {
    const { places, colours } = this.uniforms;
    const rows = Math.ceil((buffers.count + 1) / TEXTURE_WIDTH);
    if (rows > places.value.image.height) {
      const length = rows * TEXTURE_WIDTH * 4;
      places.value.dispose();
      colours.value.dispose();
      places.value = new DataTexture(new Float32Array(length), TEXTURE_WIDTH, rows, RGBAFormat, FloatType);
      colours.value = new DataTexture(new Uint8Array(length), TEXTURE_WIDTH, rows);
    }
    colours.value.image.data!.set(buffers.colours);
    colours.value.needsUpdate = true;
    this.quad.instanceCount = buffers.count;
    if (buffers.ends !== this.drawnEnds) setEnds(this.edges, (this.drawnEnds = buffers.ends));
    setEnds(this.markedEdges, buffers.markedEnds);
    this.markedEdges.material.uniforms.opacity.value = Math.min(0.8, 0.15 + 6 / Math.sqrt(buffers.markedEnds.length));
  }

  /** Draws only the first `edgeCount` edges, and stronger to make up for the rest. */
  draw(camera: Camera, projection: Projection, edgeCount: number): void {
    const { places, haze } = this.uniforms;
    places.value.image.data!.set(projection.places);
    places.value.needsUpdate = true;
    const depth = camera.flat ? 1e9 : camera.distance;
    haze.value.set(depth - 0.3, depth * 1.001 + 0.9);

    const { uniforms } = this.edges.material;
    uniforms.usualLength.value = projection.usualLength;
    uniforms.opacity.value = Math.min(Math.max(0.26 / projection.layersOf(edgeCount) ** 0.85, 0.015), 0.5);
    this.edges.geometry.setDrawRange(0, edgeCount * 2);
    this.renderer.render(this.scene, camera.lens);
  }

  private lines(): Lines {
    const material = this.material(EDGE_VERTEX, EDGE_FRAGMENT, {
      opacity: { value: 0 },
      usualLength: { value: 1e9 },
    });
    material.depthWrite = false;
    return new LineSegments(new BufferGeometry(), material);
  }

  private material(vertexShader: string, fragmentShader: string, own: Record<string, IUniform> = {}): ShaderMaterial {
    return new ShaderMaterial({
      vertexShader,
      fragmentShader,
      uniforms: { ...this.uniforms, ...own },
      transparent: true,
    });
  }
}
