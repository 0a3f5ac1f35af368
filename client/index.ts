/** `sievecast/client`, for browsers and Node. docs/client.md is the manual. */
export { connect } from './connect.js';
export type {
  AttributeSelection,
  Planes,
  Client,
  ClientEvents,
  ConnectionState,
  ConnectOptions,
  FilterResult,
  User,
} from './client-types.js';
export type { Position } from './drags.js';
export type { ViewEdge } from './local-edges.js';
export type { Credentials, Signer } from './sign-in.js';
export type { ClientFilter, FilterInput } from '../graph/filter/filter.js';
export { SievecastError, type ErrorCode } from '../protocol/errors.js';
export type { ViewCounts, ViewNode } from '../protocol/server-messages.js';
