import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { SievecastError } from '../../protocol/errors.js';

export interface TlsFiles {
  certFile: string;
  keyFile: string;
}

function readPem<Parsed>(file: string, what: string, parse: (pem: string) => Parsed): Parsed {
  let pem: string;
  try {
    pem = readFileSync(file, 'utf8');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    const message = `cannot read the TLS ${what} ${file} (${code}): check its path and permissions`;
    throw new SievecastError('unavailable', message);
  }
  try {
    return parse(pem);
  } catch {
    throw new SievecastError('unavailable', `${file} is not a TLS ${what}: give one in PEM format, with no passphrase`);
  }
}

/** Makes a server with these files. No transport says what is wrong with them, so they are checked here first. */
export function withTls<Server>(tls: TlsFiles | undefined, create: (tls?: TlsFiles) => Server): Server {
  if (!tls) return create();
  const { certFile, keyFile } = tls;
  const certificate = readPem(certFile, 'certificate', (pem) => new X509Certificate(pem));
  if (!certificate.checkPrivateKey(readPem(keyFile, 'key', createPrivateKey))) {
    const message = `the TLS key ${keyFile} does not belong to the certificate ${certFile}: give its own key`;
    throw new SievecastError('unavailable', message);
  }
  try {
    return create(tls);
  } catch {
    const message = `the TLS certificate ${certFile} cannot be used: give an RSA or ECDSA one, in PEM format`;
    throw new SievecastError('unavailable', message);
  }
}
