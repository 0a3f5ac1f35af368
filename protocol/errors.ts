import { theLimit, type Limits } from './limits.js';

/** Every error code, with the HTTP status that it has on a route. docs/limits.md explains each. */
export const ERROR_STATUS = {
  invalid_message: 400,
  unknown_type: 400,
  invalid_filter: 400,
  invalid_request: 400,
  unknown_node: 404,
  unknown_preset: 404,
  not_found: 404,
  auth_required: 401,
  auth_failed: 401,
  forbidden: 403,
  method_not_allowed: 405,
  read_only: 409,
  conflict: 409,
  too_large: 413,
  view_too_large: 413,
  reload_failed: 422,
  rate_limited: 429,
  limit_reached: 429,
  headers_too_large: 431,
  internal_error: 500,
  save_failed: 503,
  unavailable: 503,
} as const;

export type ErrorCode = keyof typeof ERROR_STATUS;

/** Every code with which the server closes a socket. */
export const CLOSE_CODE = {
  goingAway: 1001,
  messageTooLarge: 1009,
  internalError: 1011,
  serviceRestart: 1012,
  signInTimeout: 4001,
  signedOut: 4002,
  stalled: 4008,
  idle: 4009,
  flooding: 4029,
} as const;

/** An error whose message is safe to show to the caller. */
export class SievecastError extends Error {
  override readonly name = 'SievecastError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly field?: string,
  ) {
    super(message);
  }
}

export type ErrorReply = { type: 'error'; code: ErrorCode; message: string; field?: string };

export function viewTooLarge(nodes: number, limits: Limits): SievecastError {
  return new SievecastError(
    'view_too_large',
    `a view of ${nodes} nodes is over ${theLimit(limits, 'maxPlainViewNodes')} for the plain dialect: ` +
      'lower max_nodes, or use the compact dialect',
    'max_nodes',
  );
}

/** A refusal as a socket message. */
export function errorReply({ code, message, field }: SievecastError): ErrorReply {
  return { type: 'error', code, message, field };
}
