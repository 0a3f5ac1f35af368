const MB = 2 ** 20;

/** Every limit, with its default and what happens past it. `maxViews` is the flag `--max-views`, and so on. */
export const LIMITS = {
  maxMessageBytes: [MB, 'bytes in a message on /wss; a larger one closes the socket'],
  maxPublishBytes: [64 * MB, 'bytes in a message on /publish; a larger one closes the socket'],
  maxBodyBytes: [16 * MB, 'bytes in an HTTP body; a larger one is refused'],
  maxBodyObjects: [1_000_000, 'objects and lists in an HTTP body; a body with more is refused'],
  maxAttributes: [10_000, 'attributes that a write gives one node or edge; more are refused'],
  maxFileBytes: [4096 * MB, 'bytes in a graph file after unzipping; a larger one is refused'],
  maxNesting: [32, 'levels of nesting in a message or body; a deeper one is refused'],
  maxListLength: [10_000, 'entries in a list in a filter; a longer one is refused'],
  maxStringLength: [4096, 'characters in a key, label or name; a longer one is refused'],
  maxConditionTerms: [200, 'terms in a condition; a longer one is refused'],
  maxSelectionDepth: [100, 'hops in selection_depth; more are refused'],
  maxPlainViewNodes: [100_000, 'nodes in a view in the plain dialect; a larger view is refused'],
  maxConnections: [50_000, 'open sockets; one more is refused'],
  maxConnectionsPerAddress: [1000, 'open sockets from one address; one more is refused'],
  maxHttpConnections: [10_000, 'open HTTP connections; one more is refused, or replaces an idle one'],
  maxHttpConnectionsPerAddress: [2000, 'HTTP requests under way from one address; one more is refused'],
  maxViews: [2000, 'distinct views; a filter that needs one more is refused'],
  maxViewBytes: [1024 * MB, 'bytes that all views take, about 4 a node or edge; a filter that needs more is refused'],
  maxMemoryBytes: [
    65_536 * MB,
    "bytes in the memory budget, and at most 60% of the machine's; what needs more is refused",
  ],
  maxMessagesPerSecond: [200, 'messages a second on one socket; more are refused'],
  maxSignInsPerSecond: [50, 'sign-ins a second from one address; more are refused'],
  maxRequestsPerSecond: [500, 'HTTP requests a second from one address; more are refused'],
  maxUsers: [1_000_000, 'users with a saved filter; the first save of one more is refused'],
  maxTokens: [1_000_000, 'live tokens; one more is refused'],
  maxPresets: [1000, 'presets; one more is refused'],
  maxSignInSeconds: [30, 'seconds to sign in under --require-auth; then the socket closes'],
  maxIdleSeconds: [120, 'seconds in which a socket answers nothing, not even a ping; then it closes'],
  maxStallSeconds: [60, 'seconds in which a client reads nothing that was sent; then its socket closes'],
} as const satisfies Record<string, readonly [number, string]>;

export type LimitName = keyof typeof LIMITS;
export type Limits = Record<LimitName, number>;

export const DEFAULT_LIMITS = Object.fromEntries(
  Object.entries(LIMITS).map(([name, [value]]) => [name, value]),
) as Readonly<Limits>;

export function flagOf(limit: LimitName): string {
  return `--${limit.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;
}

/** How a refusal names its limit: "the limit of 100 (--max-selection-depth)". */
export function theLimit(limits: Limits, limit: LimitName): string {
  return `the limit of ${limits[limit]} (${flagOf(limit)})`;
}
