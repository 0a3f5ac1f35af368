/**
 * Vertices have no attributes: each works out from its number which node or edge it belongs to, and reads that from a
 * texture. So a frame uploads nothing for each edge, and software WebGL is spared instancing, at which it is slow.
 */

export const TEXTURE_WIDTH = 2048;
/** Two triangles for a node, and for each segment of an edge. */
export const QUAD_VERTICES = 6;

const SHARED = /* glsl */ `
  uniform highp sampler2D places; // x, y, z in scene space, and the radius in pixels
  uniform highp sampler2D looks; // colour, emphasis, presence from 0 to 1, and degree in the view
  uniform vec2 haze; // the depths between which things fade into the background
  uniform vec2 viewport;
  const vec2 CORNERS[6] = vec2[](vec2(-1, -1), vec2(1, -1), vec2(1, 1), vec2(-1, -1), vec2(1, 1), vec2(-1, 1));
  const vec4 NOWHERE = vec4(2.0, 2.0, 2.0, 1.0);
  vec4 row(highp sampler2D table, int at) {
    return texelFetch(table, ivec2(at % ${TEXTURE_WIDTH}, at / ${TEXTURE_WIDTH}), 0);
  }
  vec3 rgb(float colour) { return vec3(ivec3(colour) >> ivec3(16, 8, 0) & 255) / 255.0; }
  vec4 project(vec3 place) { return projectionMatrix * (viewMatrix * vec4(place, 1.0)); }
  float clarityAt(float depth) { return 1.0 - 0.34 * smoothstep(haze.x, haze.y, depth); }
`;

export const NODE_VERTEX = /* glsl */ `
  ${SHARED}
  uniform vec3 background;
  out vec2 offset;
  flat out vec4 disc;
  flat out float presence;
  void main() {
    vec4 place = row(places, gl_VertexID / 6);
    vec4 look = row(looks, gl_VertexID / 6);
    gl_Position = project(place.xyz);
    float clarity = look.y > 0.0 ? 1.0 : clarityAt(gl_Position.w) * (look.y < 0.0 ? 0.24 : 1.0);
    disc = vec4(mix(background, rgb(look.x), clarity), place.w);
    presence = look.z;
    offset = place.w > 0.0 ? CORNERS[gl_VertexID % 6] * (place.w + 1.0) : vec2(0.0);
    gl_Position.xy += offset * 2.0 / viewport * gl_Position.w;
    // Each level of emphasis has its own third of the depth range, so that a faint node never covers a strong one.
    // Among nodes at one depth, as in a flat drawing, the smaller is in front.
    float depth = gl_Position.z / gl_Position.w * 0.32 - 0.66 * look.y + place.w * 1e-6;
    if (abs(gl_Position.z) < gl_Position.w) gl_Position.z = depth * gl_Position.w;
  }
`;

export const NODE_FRAGMENT = /* glsl */ `
  uniform vec3 background;
  in vec2 offset;
  flat in vec4 disc;
  flat in float presence;
  void main() {
    float outside = length(offset) - disc.w;
    if (outside > 0.8) discard;
    vec3 lit = disc.rgb * (1.0 + 0.1 * (offset.y - 0.5 * offset.x) / disc.w);
    // A dark rim parts nodes that overlap. A speck has little room for one.
    vec3 colour = mix(lit, background, smoothstep(-0.6, 0.6, outside) * min(disc.w / 2.5, 1.0));
    gl_FragColor = vec4(colour, presence * (1.0 - smoothstep(min(disc.w * 0.3 - 0.7, 0.3), 0.8, outside)));
  }
`;

/** An edge is a ribbon of `segments` quads from rim to rim, and then, with `arrows`, one quad for its head. */
export const EDGE_VERTEX = /* glsl */ `
  ${SHARED}
  uniform highp sampler2D edges; // source, target, colour (negative: that of its ends), and width + 100 × bend
  uniform int segments;
  uniform int arrows;
  uniform float opacity;
  uniform float thickness;
  uniform float usualLength;
  uniform float faintest;
  uniform float usualDegree;
  uniform float layer;
  out vec4 ink;
  out vec2 across; // pixels from the middle, and half of the width

  vec2 curve(vec2 from, vec2 via, vec2 to, float t) { return mix(mix(from, via, t), mix(via, to, t), t); }

  void main() {
    int quad = gl_VertexID / 6;
    int part = quad % (segments + arrows);
    vec4 edge = row(edges, quad / (segments + arrows));
    vec4 source = row(places, int(edge.x));
    vec4 target = row(places, int(edge.y));
    vec4 a = project(source.xyz);
    vec4 b = project(target.xyz);
    gl_Position = NOWHERE;
    if (min(source.w, target.w) <= 0.0) return;

    vec2 from = a.xy / a.w * viewport * 0.5;
    vec2 to = b.xy / b.w * viewport * 0.5;
    float span = distance(from, to);
    float bend = floor(edge.w / 100.0);
    float width = (edge.w - 100.0 * bend) * thickness;
    vec2 corner = CORNERS[gl_VertexID % 6];
    float along = corner.x * 0.5 + 0.5;
    float t = (float(part) + along) / float(segments);
    float head = 0.0;
    vec2 point, heading;
    if (edge.x == edge.y) {
      // A loop is a small circle on its node's shoulder.
      if (segments == 1 || part == segments) return;
      float radius = source.w * 0.5 + 3.0 + abs(bend);
      heading = vec2(-sin(6.2832 * t), cos(6.2832 * t));
      point = from + 0.707 * (source.w + radius * 0.5) + radius * vec2(heading.y, -heading.x);
    } else {
      float free = span - source.w - target.w;
      if (free <= 0.0) return;
      vec2 via = (from + to) * 0.5 + vec2(from.y - to.y, to.x - from.x) * (segments > 1 ? bend * 0.005 : 0.0);
      head = float(arrows) * min(6.0 + 2.0 * width, free * 0.4);
      float tip = 1.0 - (target.w + 0.5) / span;
      float neck = tip - head / span;
      t = part == segments ? mix(neck, tip, along) : mix(source.w / span, neck, t);
      point = curve(from, via, to, t);
      heading = normalize(mix(via - from, to - via, t));
    }
    // A line thinner than a pixel is drawn a pixel wide, and fainter.
    float halfWidth = part == segments ? head * 0.36 * (1.0 - along) : max(width, 1.0) * 0.5;
    across = vec2(corner.y * (halfWidth + 0.5), halfWidth);
    point += vec2(-heading.y, heading.x) * across.x;
    gl_Position = vec4(point * 2.0 / viewport, layer, 1.0);

    vec4 sourceLook = row(looks, int(edge.x));
    vec4 targetLook = row(looks, int(edge.y));
    // Long edges cover the most pixels and say the least about clusters.
    float nearness = mix(faintest, 1.0, min(1.0, usualLength / max(distance(source.xyz, target.xyz), 1e-9)));
    // An edge to a node that has few lies in the open, and needs more ink than one among thousands in a core.
    float openness = clamp(pow(usualDegree / min(sourceLook.w, targetLook.w), 0.55), 0.7, max(0.42 / opacity, 1.0));
    float strength = opacity * (layer < 0.0 ? 1.0 : openness) * nearness * clarityAt(mix(a.w, b.w, t)) * min(sourceLook.z, targetLook.z);
    strength *= part == segments ? 1.5 : min(width, 1.0) * (0.75 + 0.25 * (edge.w - 100.0 * bend));
    if (min(sourceLook.y, targetLook.y) < 0.0) strength *= 0.22;
    ink = vec4(edge.z < 0.0 ? mix(rgb(sourceLook.x), rgb(targetLook.x), t) : rgb(edge.z), min(strength, 0.95));
  }
`;

export const EDGE_FRAGMENT = /* glsl */ `
  in vec4 ink;
  in vec2 across;
  void main() { gl_FragColor = vec4(ink.rgb, ink.a * clamp(across.y + 0.5 - abs(across.x), 0.0, 1.0)); }
`;
