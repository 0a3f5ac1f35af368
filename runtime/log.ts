type LogLine = (fields: object, message: string) => void;

/** The part of a pino logger that the server uses. */
export interface Log {
  debug: LogLine;
  info: LogLine;
  warn: LogLine;
  error: LogLine;
}
