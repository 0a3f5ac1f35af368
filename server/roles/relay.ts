import type { Engine } from '../../actors/engine.js';
import { Bus, type BusSettings } from '../../cluster/bus.js';
import { remoteAccounts } from '../../cluster/remote-accounts.js';
import { RemoteDrags } from '../../cluster/remote-drags.js';
import { unpackMeasure } from '../../cluster/remote-measures.js';
import { Replica, type ServedGraph } from '../../cluster/replica.js';
import { Uplink } from '../../cluster/uplink.js';
import { Graph } from '../../graph/graph.js';
import type { GraphChange } from '../../graph/records.js';
import type { MeasureValues } from '../../live/measures.js';
import { SievecastError } from '../../protocol/errors.js';
import { startEngine, type Backend, type Startup } from './backend.js';

function servedGraphOf(engine: Engine): ServedGraph {
  const positionsOf = new WeakMap<GraphChange, Uint32Array>();
  const move = (words: Uint32Array): void => void engine.live.positionStore.putRecords(words);
  engine.changeListeners.add((change) => change && positionsOf.has(change) && move(positionsOf.get(change)!));
  return {
    read: engine.read,
    scheduler: engine.live.scheduler,
    move,
    replace: (graph) => engine.askGraphData<void>((answer) => ({ type: 'ReplaceGraph', graph, answer })),
    apply(change, words) {
      if (words) positionsOf.set(change, words);
      return engine.askGraphData<void>((answer) => ({ type: 'ApplyChange', change, answer }));
    },
  };
}

async function measureAtOrigin(uplink: Uplink, name: string): Promise<MeasureValues> {
  if (uplink.origin?.level !== undefined) return unpackMeasure(await uplink.call('measure', name));
  throw new SievecastError('unavailable', `this relay's origin is too old to compute ${name}: upgrade it`);
}

/** A server that stores nothing, and follows an origin. Resolves once it holds the origin's graph. */
export async function openRelay(startup: Startup, busSettings: BusSettings): Promise<Backend> {
  const { settings, log, onClose } = startup;
  const bus = await Bus.open(busSettings, log);
  onClose(() => bus.close());
  const uplink = new Uplink(bus, log);
  onClose(() => uplink.close());
  const accounts = remoteAccounts(uplink, settings.limits, log);
  onClose(() => accounts.close());
  const drags = new RemoteDrags(uplink);
  onClose(() => drags.close());
  const computeMeasure = (name: string): Promise<MeasureValues> => measureAtOrigin(uplink, name);
  const engine = startEngine(startup, {
    graph: new Graph(),
    home: {},
    layout: 'none',
    accounts,
    drags,
    computeMeasure,
  });
  const replica = new Replica(uplink, servedGraphOf(engine), log);
  onClose(() => replica.close());

  uplink.listeners.add({
    onOrigin({ access }, before) {
      if (!before || before.access.digest === access.digest) return;
      // Those who are connected were let in under the old rules.
      log.warn({ requireAuth: access.requireAuth }, 'the new origin has other rules of access: closing every socket');
      engine.dismissAll('the rules of access have changed: connect again');
    },
  });
  const { requireAuth, users, powerUsers, access, jwtIssuer, jwksUrl, jwtSecret } = settings;
  if (requireAuth || users || powerUsers || access || jwtIssuer || jwksUrl || jwtSecret) {
    log.warn(
      {},
      "a relay takes --require-auth, the lists of users, JWT settings and rules from its origin: this one's own are ignored",
    );
  }

  await replica.untilCurrent();
  return {
    engine,
    accounts,
    edit: (edit) => replica.written(uplink.call('edit', edit)),
    reload: () => replica.written(uplink.call('reload')),
    trouble: () => replica.trouble(),
    publishRefusal: new SievecastError('read_only', 'this server is a relay: publish positions to its origin'),
    facts: { role: 'relay', cluster: bus.cluster },
  };
}
