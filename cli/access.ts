import { Command } from 'commander';
import type { Claims } from '../accounts/accounts.js';
import { readRules, type AccessRule, type Subject } from '../accounts/rules.js';
import { readGraphFiles } from '../formats/read.js';
import { Scope } from '../graph/filter/scope.js';
import type { Graph } from '../graph/graph.js';
import { finish } from '../runtime/work.js';
import { flag, asJsonObject } from './flags.js';
import { addReadFlags, readOptionsOf, type ReadFlags } from './read-flags.js';

interface AccessFlags extends ReadFlags {
  claims?: Claims;
  nostr?: boolean;
  json?: boolean;
}

interface AccessReport {
  /** Counted from 0, as in error messages. Null if none fits. */
  rule: number | null;
  power: boolean;
  drag: boolean;
  presets: 'all' | string[];
  hidden_attributes: string[];
  /** The claim for want of which the scope is empty. */
  unfit_claim?: string;
  nodes?: number;
  edges?: number;
  total_nodes?: number;
  total_edges?: number;
}

const asClaims = asJsonObject('{"sub":"ada","tenant":"acme"}');

function subjectOf({ claims, nostr }: AccessFlags): Subject {
  if (nostr) return { kind: 'nostr', claims: { sub: claims?.sub } };
  return claims ? { kind: 'jwt', claims } : { kind: 'anonymous', claims: {} };
}

function reportOf(rules: AccessRule[], subject: Subject, graph?: Graph): AccessReport {
  const rule = rules.find((rule) => rule.fits(subject));
  const { scope, unfitClaim } = rule?.scopeFor(subject.claims) ?? {};
  const seen = graph && scope && finish(Scope.whole(graph).narrow(scope));
  const { isPower = false, mayDrag = false, presets = [] } = rule ?? {};
  return {
    rule: rule ? rules.indexOf(rule) : null,
    power: isPower,
    drag: isPower || (mayDrag && subject.kind !== 'anonymous'),
    presets: isPower ? 'all' : presets,
    hidden_attributes: scope?.hiddenAttributes ?? [],
    unfit_claim: unfitClaim,
    ...(graph && {
      nodes: seen?.nodeCount ?? 0,
      edges: seen?.edgeCount ?? 0,
      total_nodes: graph.nodes.count,
      total_edges: graph.edges.count,
    }),
  };
}

function asText(report: AccessReport, ruleCount: number): string {
  const { rule, presets, unfit_claim: claim } = report;
  if (rule === null) return 'No rule fits: the server refuses this user.';
  const share = (part?: number, whole?: number): string | undefined =>
    whole === undefined ? undefined : `${part} of ${whole}`;
  const listed = (names: string[]): string => names.map((name) => JSON.stringify(name)).join(', ') || 'none';
  const rows = {
    Rule: `${rule + 1} of ${ruleCount} (rules[${rule}])`,
    Scope: claim && `empty: the claim ${JSON.stringify(claim)} is missing, or not of the kind that the rule needs`,
    Nodes: share(report.nodes, report.total_nodes),
    Edges: share(report.edges, report.total_edges),
    Hidden: listed(report.hidden_attributes),
    Presets: presets === 'all' ? presets : listed(presets),
    Drag: report.drag ? 'yes' : 'no',
    Power: report.power ? 'yes' : 'no',
  };
  return Object.entries(rows)
    .flatMap(([heading, text]) => (text === undefined ? [] : heading.padEnd(9) + text))
    .join('\n');
}

export function accessCommand(): Command {
  const command = new Command('access')
    .description('check a rules file, and tell which rule fits a user and how much of a graph it leaves')
    .argument('<rules>', 'the file for --access')
    .argument('[graph...]', 'the files of one graph')
    .addOption(flag('--claims <json>', "the claims of the user's JWT; without them, a guest", asClaims))
    .addOption(flag('--nostr', 'a Nostr user, whose key is the claim sub'))
    .addOption(flag('--json', 'print the report as JSON'))
    .addHelpText('after', `\nExample:\n  sievecast access rules.json --claims '{"tenant":"acme"}' graph.json`);
  return addReadFlags(command).action(async (path: string, files: string[], flags: AccessFlags) => {
    const { list } = await readRules(path);
    const graph = files.length > 0 ? (await readGraphFiles(files, readOptionsOf(flags))).graph : undefined;
    const report = reportOf(list, subjectOf(flags), graph);
    process.stdout.write(`${flags.json ? JSON.stringify(report, null, 2) : asText(report, list.length)}\n`);
  });
}
