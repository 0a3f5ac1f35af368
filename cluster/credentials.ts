/** In its own file because it is a public type, and the NATS client's types need a newer `lib`. */
export interface NatsCredentials {
  user?: string;
  password?: string;
  token?: string;
  /** The path of a `.creds` file. */
  credsFile?: string;
  /** The paths of a client certificate and its key, in PEM, for a NATS that asks for one. */
  certFile?: string;
  keyFile?: string;
  /** The path of the certificate authority that signed NATS's own certificate. */
  caFile?: string;
}
