/** All of a server's CPU while the usual graph moves, and the cost of one more frame: sievecast beside its peers. */
import { median, ratio, type BenchOptions, type Finding, type Target } from '../findings.js';
import {
  COLYSEUS,
  floor,
  NODE_TRANSPORT,
  PLAIN_DIALECT,
  SIEVECAST,
  TUNED_RUST,
  usualDesign,
  type Contender,
} from '../load/contenders.js';
import { pricesOf, type Crowd, type Price } from '../load/frame-prices.js';
import { usualGraph } from '../load/usual-graph.js';
import { figure } from '../table.js';

type CrowdName = 'alone' | 'shared' | 'distinct' | 'slower' | 'few';
type Crowds = Record<CrowdName, Crowd & { title: string }>;
/** Each also serves one client alone. */
type Entrant = [contender: Contender, crowds: CrowdName[], steps: number];

/** A server that gives its clients fewer of their frames than this has done less work than the others. */
const LEAST_FRAME_SHARE = 0.85;

/** What one contender cost. */
class Results {
  constructor(
    private readonly name: string,
    private readonly crowds: Crowds,
    private readonly prices: Map<CrowdName, Price[]>,
    private readonly notRun?: string,
  ) {}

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
  const { distinct, shared, slower, few, alone } = crowds;
  const trial = { graph, graphFile: graph.write(), runs, crowds: [distinct, shared, slower, few, alone] };
  const all: Results[] = [];
  const inTurns = async (...entrants: Entrant[]): Promise<Results[]> => {
    console.error(`  ${entrants.map(([{ name }]) => name).join('; ')}`);
    const entries = entrants.map(([contender, names, steps]) => ({
      contender,
      crowds: [...names.map((name) => crowds[name]), alone],
      steps: quick ? 4 : steps,
    }));
    const results = (await pricesOf(entries, trial)).map(({ byCrowd, notRun }, at) => {
      const [{ name }, names] = entrants[at];
      const prices = [...names, 'alone' as const].map((crowd) => [crowd, byCrowd.get(crowds[crowd]) ?? []] as const);
      return new Results(name, crowds, new Map(prices), notRun);
    });
    all.push(...results);
    return results;
  };

  // A costly server needs fewer steps to stand out from the noise, and one that is very costly cannot serve many.
  const [bare, ours, tuned, usual] = await inTurns(
    [floor(wishes[0].ids.length * 4), ['distinct', 'shared', 'slower'], 50],
    [SIEVECAST, ['distinct', 'shared', 'slower'], 50],
    [TUNED_RUST, ['distinct', 'shared'], 25],
    [usualDesign('fast'), ['few'], 25],
    [NODE_TRANSPORT, ['distinct'], 25],
    [usualDesign('standard'), ['few'], 12],
  );
  // These two work even while nothing moves.
  const [plain] = await inTurns([PLAIN_DIALECT, ['few'], 25]);
  await inTurns([COLYSEUS, ['few'], 6]);

  const allIn = (crowd: CrowdName, peer: Results, peerName: string, target?: Target): Finding => {
    const [over, under] = [ours.allIn(crowd), peer.allIn(crowd)];
    return {
      ...ratio(`all CPU, ${crowds[crowd].title}: sievecast ÷ ${peerName}`, over, under, target),
      note: over.note ?? under.note,
    };
  };
  const each = (names: CrowdName[], finding: (results: Results, crowd: CrowdName) => Finding): Finding[] =>
    names.flatMap((crowd) => all.filter((results) => results.has(crowd)).map((results) => finding(results, crowd)));
  const bytes = ours.bytesANode('distinct');
  return [
    allIn('alone', bare, 'the floor', { atMost: 3 }),
    allIn('alone', usual, 'usual Rust, fast hasher', { atMost: 1 }),
    allIn('alone', tuned, 'tuned Rust'),
    allIn('shared', bare, 'the floor', { atMost: 2 }),
    allIn('shared', tuned, 'tuned Rust'),
    allIn('distinct', bare, 'the floor', { atMost: 3 }),
    allIn('distinct', tuned, 'tuned Rust', { under: 1 }),
    allIn('slower', bare, 'the floor', { atMost: 3 }),
    ratio(
      'one more frame, one filter: sievecast ÷ the floor',
      ours.oneMoreFrame('shared'),
      bare.oneMoreFrame('shared'),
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
