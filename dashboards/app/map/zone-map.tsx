import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { FlowMap } from './flow-map.js';
import './map.css';
import { Matrix } from './matrix.js';
import { planeOf } from './plane.js';
import type { ZoneMapProps } from './props.js';
import { createPeaks } from './scales.js';

/** One step of one site, as a map or as an origin-destination matrix. It fills its parent. */
export function ZoneMap(props: ZoneMapProps): JSX.Element {
  const { layout, frame } = props;
  const plane = useMemo(() => planeOf(layout.zones), [layout.version]);
  const peaks = useMemo(createPeaks, [frame.filter, frame.site]);
  const [failed, setFailed] = useState(false);
  const reason = !plane
    ? 'The zones have no positions, so there is no map.'
    : failed
      ? 'WebGL is not available, so there is no map.'
      : undefined;
  return (
    <div class="zone-map">
      {plane && !failed && props.view === 'map' ? (
        <FlowMap {...props} plane={plane} peaks={peaks} onFail={() => setFailed(true)} />
      ) : (
        <Matrix {...props} peaks={peaks} reason={reason} />
      )}
    </div>
  );
}
