import type { Layer } from '@deck.gl/core';
// The package's index would bring its data layer and d3 into the bundle.
import CurvedFlowLinesLayer from '@flowmap.gl/layers/dist/CurvedFlowLinesLayer/CurvedFlowLinesLayer.js';
import { mix, type Palette } from './palette.js';
import { reachOf, type Arrow, type Scene } from './scene.js';

/** Pulses are this many pixels apart, and one passes in this many milliseconds. */
const WAVELENGTH = 70;
const PERIOD = 1800;
const FOREGROUND = 70;

const block = `layout(std140) uniform pulseUniforms {
  float phase;
  float depth;
} pulse;
`;
const pulse = { name: 'pulse', fs: block, uniformTypes: { phase: 'f32', depth: 'f32' } };

export const stillness = matchMedia('(prefers-reduced-motion: reduce)');

/**
 * flowmap.gl's arrows, with light running along them. Its own animated layer has no arrowheads, so a still
 * picture loses the direction, and it redraws at full rate whatever the renderer.
 */
class PulsingFlowsLayer extends CurvedFlowLinesLayer<Arrow> {
  static override layerName = 'PulsingFlowsLayer';

  override getShaders(): Record<string, unknown> {
    const shaders = super.getShaders();
    return {
      ...shaders,
      vs: String(shaders.vs)
        // deck.gl no longer supplies this attribute, and nothing here is picked on the GPU.
        .replace('in vec3 instancePickingColors;', 'const vec3 instancePickingColors = vec3(0.0);')
        // An arrow stops at a circle's edge even if the circle covers nearly half the way.
        .replaceAll('0.35', '0.46'),
      modules: [...(shaders.modules as unknown[]), pulse],
      inject: {
        'vs:#decl': 'out float vAlong;',
        'vs:#main-end': `vAlong = uv.x * chordLengthCommon / project_pixel_size(${WAVELENGTH}.0)
          + fract(dot(instanceSourcePositions.xy, vec2(0.37, 0.71)) + instanceTargetPositions.x * 0.53);`,
        'fs:#decl': 'in float vAlong;',
        'fs:#main-end': `float wave = fract(vAlong - pulse.phase);
          fragColor.a *= 1.0 - pulse.depth * (1.0 - wave * (1.0 - smoothstep(0.92, 1.0, wave)));`,
      },
    };
  }

  override draw(): void {
    const phase = (performance.now() / PERIOD) % 1;
    this.state.model?.shaderInputs.setProps({ pulse: { phase, depth: stillness.matches ? 0 : 0.55 } });
    super.draw();
  }
}

export function flowLayer({ arrows, topFlow }: Scene, palette: Palette): Layer {
  const colourOf = ({ role, count }: Arrow, { index }: { index: number }): number[] => {
    // Past the largest few, arrows recede, or a busy step would be a solid tangle.
    const prominence = Math.min(1, (FOREGROUND / (arrows.length - index)) ** 0.9);
    const strength = Math.min(1, Math.sqrt(count / topFlow));
    if (role === 'faded') return [...palette.muted, (25 + 45 * strength) * Math.sqrt(prominence)];
    if (role === 'plain')
      return [
        ...mix(palette.weak, palette.strong, strength),
        prominence * Math.min(255, 90 + 300 * strength),
      ];
    return [...palette[role], 190 + 65 * strength];
  };
  const props = {
    id: 'flows',
    data: arrows,
    drawOutline: false,
    // The layer doubles it.
    thicknessUnit: 0.5,
    parameters: { depthCompare: 'always' },
    getSourcePosition: (arrow: Arrow) => arrow.source,
    getTargetPosition: (arrow: Arrow) => arrow.target,
    getThickness: (arrow: Arrow) => arrow.width,
    getCurveOffset: (arrow: Arrow) => arrow.bend,
    getEndpointOffsets: ({ from, to }: Arrow) => [reachOf(from), reachOf(to) + 2],
    getColor: colourOf,
  } as const;
  return new PulsingFlowsLayer(props);
}
