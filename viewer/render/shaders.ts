/** Nodes and edges read each node's place and colour from textures, so a frame uploads nothing for each edge. */

export const TEXTURE_WIDTH = 1024;

const SHARED = /* glsl */ `
  uniform highp sampler2D places; // x, y, z in scene space, and the radius in pixels
  uniform sampler2D colours; // red, green, blue, emphasis
  uniform vec2 haze; // the depths between which things fade into the background
  ivec2 texelOf(int node) { return ivec2(node % ${TEXTURE_WIDTH}, node / ${TEXTURE_WIDTH}); }
  float clarityAt(float depth) { return 1.0 - 0.45 * smoothstep(haze.x, haze.y, depth); }
`;

export const NODE_VERTEX = /* glsl */ `
  ${SHARED}
  uniform vec2 viewport;
  uniform vec3 background;
  out vec2 offset;
  flat out vec4 disc;
  void main() {
    vec4 place = texelFetch(places, texelOf(gl_InstanceID), 0);
    vec4 colour = texelFetch(colours, texelOf(gl_InstanceID), 0);
    gl_Position = projectionMatrix * viewMatrix * vec4(place.xyz, 1.0);
    float clarity = colour.a > 0.75 ? 1.0 : clarityAt(gl_Position.w) * (colour.a < 0.25 ? 0.22 : 1.0);
    disc = vec4(mix(background, colour.rgb, clarity), place.w);
    offset = place.w > 0.0 ? position.xy * (place.w + 1.0) : vec2(0.0);
    gl_Position.xy += offset * 2.0 / viewport * gl_Position.w;
    // Each level of emphasis has its own third of the depth range, so that a faint node never covers a strong one.
    float layer = colour.a > 0.75 ? -0.66 : colour.a < 0.25 ? 0.66 : 0.0;
    if (abs(gl_Position.z) < gl_Position.w) gl_Position.z = gl_Position.z * 0.33 + layer * gl_Position.w;
  }
`;

export const NODE_FRAGMENT = /* glsl */ `
  uniform vec3 background;
  in vec2 offset;
  flat in vec4 disc;
  void main() {
    float outside = length(offset) - disc.w;
    if (outside > 0.8) discard;
    vec3 lit = disc.rgb * (1.0 + 0.14 * (offset.y - 0.5 * offset.x) / disc.w);
    // A dark rim parts nodes that overlap.
    gl_FragColor = vec4(mix(lit, background, smoothstep(-0.6, 0.6, outside)), 1.0 - smoothstep(0.3, 0.8, outside));
  }
`;

/** `position` holds this end's node and the other's. */
export const EDGE_VERTEX = /* glsl */ `
  ${SHARED}
  uniform float opacity;
  uniform float usualLength;
  out vec4 ink;
  void main() {
    vec3 here = texelFetch(places, texelOf(int(position.x)), 0).xyz;
    vec3 there = texelFetch(places, texelOf(int(position.y)), 0).xyz;
    vec4 colour = texelFetch(colours, texelOf(int(position.x)), 0);
    gl_Position = projectionMatrix * viewMatrix * vec4(here, 1.0);
    // The middle layer of the nodes' three: over the faint ones and under the strong.
    gl_Position.z *= 0.33;
    // Long edges cover the most pixels and say the least about clusters.
    float nearness = mix(0.16, 1.0, min(1.0, usualLength / max(distance(here, there), 1e-9)));
    ink = vec4(colour.rgb, opacity * nearness * clarityAt(gl_Position.w) * (colour.a < 0.25 ? 0.25 : 1.0));
  }
`;

export const EDGE_FRAGMENT = /* glsl */ `
  in vec4 ink;
  void main() { gl_FragColor = ink; }
`;
