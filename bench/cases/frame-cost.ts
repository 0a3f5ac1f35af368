/** All of a server's CPU while the usual graph moves, and the cost of one more frame: sievecast beside its peers. */
import { median, ratio, type BenchOptions, type Finding, type Target } from '../findings.js';
import {
  COLYSEUS,
  floor,
  NODE_TRANSPORT,
  PLAIN_DIALECT,
  RELEASE,
  SIEVECAST,
  TUNED_RUST,
  usualDesign,
  type Contender,
} from '../load/contenders.js';
import { pricesOf, type Crowd, type Price, type Trial } from '../load/frame-prices.js';
import { usualGraph } from '../load/usual-graph.js';
import { PeerMissing } from '../peers.js';
import { figure } from '../table.js';

type CrowdName = 'alone' | 'shared' | 'distinct' | 'slower' | 'few';
type Crowds = Record<CrowdName, Crowd & { title: string }>;

/** A server that gives its clients fewer of their frames than this has done less work than the others. */
const LEAST_FRAME_SHARE = 0.85;

/** What one contender cost. */
class Results {
  private constructor(
    private readonly name: string,
    private readonly crowds: Crowds,
    private readonly prices: Map<CrowdName, Price[]>,
    private readonly notRun?: string,
  ) {}

  /** The crowds come in the order given, and one client alone comes last. */
  static async of(contender: Contender, crowds: Crowds, names: CrowdName[], trial: Trial): Promise<Results> {
    console.error(`  ${contender.name}`);
    const all: CrowdName[] = [...names, 'alone'];
    const resultsOf = (prices: Price[][], notRun?: string): Results =>
      new Results(contender.name, crowds, new Map(all.map((name, at) => [name, prices[at] ?? []])), notRun);
    try {
      return resultsOf(
        await pricesOf(
          contender,
          all.map((name) => crowds[name]),
          trial,
        ),
      );
    } catch (error) {
      if (!(error instanceof PeerMissing)) throw error;
      return resultsOf([], error.message);
    }
  }

  has(crowd: CrowdName): boolean {
    return this.prices.has(crowd);
  }

  allIn(crowd: CrowdName): Finding {
    const { title } = this.crowds[crowd];
    const samples = this.prices.get(crowd)!.map(({ cpuMs }) => cpuMs);
    const isCharted = crowd === 'alone' || crowd === 'distinct';
    const bar = isCharted ? { panel: `All CPU a step: ${title}`, label: this.name } : undefined;
    return {
      name: `all CPU a step, ${title}: ${this.name}`,
      unit: 'ms',
      samples,
      bar,
      notRun: this.notRun,
      note: this.shortfall(crowd),
    };
  }

  oneMoreFrame(crowd: CrowdName): Finding {
    const alone = this.prices.get('alone')!;
    const samples = this.prices
      .get(crowd)!
      .map(({ cpuMs, frames }, run) => (1000 * (cpuMs - alone[run].cpuMs)) / (frames - alone[run].frames));
    // A difference of two timings can come out at zero or less on a noisy machine, and would then meet any target.
    const drowned = samples.some((micros) => micros <= 0)
      ? 'Noise drowned it. Run again on a quiet machine.'
      : undefined;
    const bar = crowd === 'shared' ? undefined : { panel: "One more client's frame: a filter each", label: this.name };
    const name = `one more frame, ${this.crowds[crowd].title}: ${this.name}`;
    return { name, unit: 'µs', samples, bar, notRun: this.notRun ?? drowned };
  }

  bytesANode(crowd: CrowdName): Finding {
    const nodes = this.crowds[crowd].wishes[0].ids.length;
    const samples = this.prices.get(crowd)!.map(({ bytes, frames }) => bytes / frames / nodes);
    return { name: `bytes a moving node a frame: ${this.name}`, unit: 'bytes', samples, notRun: this.notRun };
  }

  private shortfall(crowd: CrowdName): string | undefined {
    if (this.notRun) return undefined;
    const { wishes, interval = 50 } = this.crowds[crowd];
    const rate = median(this.prices.get(crowd)!.map(({ frames, seconds }) => frames / seconds)) / wishes.length;
    const asked = 1000 / interval;
    if (rate >= asked * LEAST_FRAME_SHARE) return undefined;
    return `It did not keep up: each client got ${figure(rate)} frames a second, of ${asked}.`;
  }
}

export async function run({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const graph = usualGraph(quick, { gaps: true });
  const wishes = graph.tenths(quick ? 20 : 150);
  const crowds: Crowds = {
    alone: { title: 'one client', wishes: wishes.slice(0, 1) },
    shared: { title: `${wishes.length} clients, one filter`, wishes: wishes.map(() => wishes[0]) },
    distinct: { title: `${wishes.length} clients, a filter each`, wishes },
    slower: { title: `${wishes.length} clients, a filter each, every second frame`, wishes, interval: 100 },
    few: { title: '10 clients, a filter each', wishes: wishes.slice(0, 10) },
  };
  const graphFile = graph.write();
  const all: Results[] = [];
  const enter = async (contender: Contender, names: CrowdName[], steps: number): Promise<Results> => {
    all.push(await Results.of(contender, crowds, names, { graph, graphFile, runs, steps: quick ? 4 : steps }));
    return all.at(-1)!;
  };

  // A costly server needs fewer steps to stand out from the noise, and one that is very costly cannot serve many.
  const bare = await enter(floor(wishes[0].ids.length * 4), ['distinct', 'slower'], 50);
  const ours = await enter(SIEVECAST, ['distinct', 'shared', 'slower'], 50);
  const released = await enter(RELEASE, ['distinct'], 25);
  const tuned = await enter(TUNED_RUST, ['distinct', 'shared'], 25);
  const usual = await enter(usualDesign('fast'), ['few'], 25);
  await enter(usualDesign('standard'), ['few'], 12);
  await enter(NODE_TRANSPORT, ['distinct'], 25);
  const plain = await enter(PLAIN_DIALECT, ['few'], 25);
  await enter(COLYSEUS, ['few'], 6);

  const allIn = (crowd: CrowdName, peer: Results, peerName: string, target?: Target): Finding => {
    // The floor has no filters.
    const under = peer.allIn(peer === bare && crowd === 'shared' ? 'distinct' : crowd);
    const over = ours.allIn(crowd);
    return {
      ...ratio(`all CPU, ${crowds[crowd].title}: sievecast ÷ ${peerName}`, over, under, target),
      note: over.note ?? under.note,
    };
  };
  const each = (names: CrowdName[], finding: (results: Results, crowd: CrowdName) => Finding): Finding[] =>
    names.flatMap((crowd) => all.filter((results) => results.has(crowd)).map((results) => finding(results, crowd)));
  const [frame, bytes] = [ours.oneMoreFrame('distinct'), ours.bytesANode('distinct')];
  return [
    allIn('alone', bare, 'the floor', { atMost: 3 }),
    allIn('alone', usual, 'usual Rust, fast hasher', { atMost: 1 }),
    allIn('alone', tuned, 'tuned Rust'),
    allIn('shared', bare, 'the floor', { atMost: 2 }),
    allIn('shared', tuned, 'tuned Rust'),
    allIn('distinct', bare, 'the floor', { atMost: 3 }),
    allIn('distinct', tuned, 'tuned Rust', { under: 1 }),
    allIn('slower', bare, 'the floor', { atMost: 3 }),
    ratio('one more frame, a filter each: sievecast ÷ the last release', frame, released.oneMoreFrame('distinct'), {
      atMost: 1,
    }),
    ratio(
      'one more frame, one filter: sievecast ÷ the floor',
      ours.oneMoreFrame('shared'),
      bare.oneMoreFrame('distinct'),
      { atMost: 2 },
    ),
    ...each(['alone', 'shared', 'distinct', 'slower', 'few'], (results, crowd) => results.allIn(crowd)),
    ...each(['shared', 'distinct', 'few'], (results, crowd) => results.oneMoreFrame(crowd)),
    { ...bytes, target: { atMost: 4 } },
    tuned.bytesANode('distinct'),
    usual.bytesANode('few'),
    plain.bytesANode('few'),
  ];
}
