/** Signing in through an OpenID provider, by authorization code with PKCE. Tokens stay in this tab's storage. */
import * as oauth from 'oauth4webapi';
import { SievecastError } from '../../client/index.js';
import { claimsOf } from '../../client/jwt-renewal.js';
import { jwtSignIn, nameIn, type SignIn } from './sign-in.js';
import { itemOfThisServer, store, storedRecord } from './storage.js';

export interface ProviderSettings {
  issuer: string;
  clientId: string;
  audience: string;
}

/** The state that must survive the redirect to the provider. */
interface Attempt {
  state: string;
  verifier: string;
  returnTo: string;
}

interface Tokens {
  jwt: string;
  name: string;
  refreshToken?: string;
}

const ATTEMPT_ITEM = itemOfThisServer('oidc-attempt');
const TOKENS_ITEM = itemOfThisServer('oidc-tokens');
const SIGNED_OUT_ITEM = itemOfThisServer('oidc-signed-out');
const EXTRA_SCOPES = ['profile', 'email', 'offline_access'];
const TIMEOUT_MS = 15_000;

function rethrowExplained(error: unknown): never {
  const { error: code, error_description } = error as Partial<oauth.ResponseBodyError>;
  if (code) throw new SievecastError('auth_failed', `the provider says: ${error_description ?? code}`);
  throw error instanceof TypeError ? new Error(`the provider cannot be reached (${error.message})`) : (error as Error);
}

export class Provider {
  private readonly client: oauth.Client;
  private readonly redirectUri = location.origin + location.pathname;
  private discovered?: oauth.AuthorizationServer;

  constructor(private readonly settings: ProviderSettings) {
    this.client = { client_id: settings.clientId };
  }

  get host(): string {
    return new URL(this.settings.issuer).host;
  }

  /** Leaves this page for the provider's. */
  async begin(): Promise<void> {
    if (!isSecureContext) throw new Error('signing in through a provider needs HTTPS, or localhost');
    // Discover again, so that an outage is reported here and not by the browser's error page.
    this.discovered = undefined;
    const server = await this.discover().catch(rethrowExplained);
    const attempt = {
      state: oauth.generateRandomState(),
      verifier: oauth.generateRandomCodeVerifier(),
      returnTo: location.href,
    };
    const url = new URL(server.authorization_endpoint!);
    const parameters = {
      ...this.audienceParameters(),
      client_id: this.settings.clientId,
      redirect_uri: this.redirectUri,
      response_type: 'code',
      scope: ['openid', ...EXTRA_SCOPES.filter((scope) => server.scopes_supported?.includes(scope))].join(' '),
      state: attempt.state,
      code_challenge: await oauth.calculatePKCECodeChallenge(attempt.verifier),
      code_challenge_method: 'S256',
      // After a sign-out, the provider would otherwise sign the same user in again without asking.
      ...(storedRecord('sessionStorage', SIGNED_OUT_ITEM, []) ? { prompt: 'login' } : {}),
    };
    for (const [name, value] of Object.entries(parameters)) url.searchParams.set(name, value);
    store('sessionStorage', ATTEMPT_ITEM, JSON.stringify(attempt));
    location.assign(url);
  }

  /** Finishes a sign-in that has just come back from the provider, or picks up this tab's earlier one. */
  async resume(): Promise<SignIn | undefined> {
    const reply = new URLSearchParams(location.search);
    const attempt = storedRecord<Attempt>('sessionStorage', ATTEMPT_ITEM, ['state', 'verifier', 'returnTo']);
    if (!attempt || !reply.has('state')) {
      const tokens = storedRecord<Tokens>('sessionStorage', TOKENS_ITEM, ['jwt', 'name']);
      return tokens && this.signInOf(tokens);
    }
    store('sessionStorage', ATTEMPT_ITEM, undefined);
    history.replaceState(null, '', attempt.returnTo);
    return this.signInOf(this.keep(await this.redeemCode(reply, attempt).catch(rethrowExplained)));
  }

  private async redeemCode(reply: URLSearchParams, { state, verifier }: Attempt): Promise<oauth.TokenEndpointResponse> {
    const { client, redirectUri } = this;
    const server = await this.discover();
    const checked = oauth.validateAuthResponse(server, client, reply, state);
    const grant = [checked, redirectUri, verifier] as const;
    const response = await oauth.authorizationCodeGrantRequest(server, client, oauth.None(), ...grant, this.options());
    store('sessionStorage', SIGNED_OUT_ITEM, undefined);
    return oauth.processAuthorizationCodeResponse(server, client, response);
  }

  private async refresh(token: string): Promise<oauth.TokenEndpointResponse> {
    const server = await this.discover();
    const response = await oauth.refreshTokenGrantRequest(server, this.client, oauth.None(), token, this.options());
    return oauth.processRefreshTokenResponse(server, this.client, response);
  }

  private signInOf(first: Tokens): SignIn {
    let tokens = first;
    const renew = async (): Promise<string> => {
      if (!tokens.refreshToken)
        throw new SievecastError('auth_failed', 'it expired, and the provider gave no refresh token');
      tokens = this.keep(await this.refresh(tokens.refreshToken).catch(rethrowExplained), tokens);
      return tokens.jwt;
    };
    const forget = (): void => store('sessionStorage', TOKENS_ITEM, undefined);
    const signOut = async (): Promise<void> => store('sessionStorage', SIGNED_OUT_ITEM, '{}');
    return { ...jwtSignIn(first.jwt, renew), name: first.name, forget, signOut };
  }

  private keep({ id_token, access_token, refresh_token }: oauth.TokenEndpointResponse, earlier?: Tokens): Tokens {
    const tokens = {
      jwt: (this.usesIdToken && id_token) || access_token,
      name: earlier?.name ?? nameIn({ ...claimsOf(access_token), ...claimsOf(id_token) }),
      refreshToken: refresh_token ?? earlier?.refreshToken,
    };
    store('sessionStorage', TOKENS_ITEM, JSON.stringify(tokens));
    return tokens;
  }

  /** An ID token's audience is the client. Some providers issue no other JWT. */
  private get usesIdToken(): boolean {
    return this.settings.audience === this.settings.clientId;
  }

  /** `resource` is RFC 8707's name for it, and must be a URI. Auth0 and others say `audience`. */
  private audienceParameters(): Record<string, string> {
    const { audience } = this.settings;
    return this.usesIdToken ? {} : { audience, ...(URL.canParse(audience) && { resource: audience }) };
  }

  private options(): Omit<oauth.TokenEndpointRequestOptions, typeof oauth.customFetch> {
    return {
      additionalParameters: this.audienceParameters(),
      signal: AbortSignal.timeout(TIMEOUT_MS),
      [oauth.allowInsecureRequests]: this.settings.issuer.startsWith('http:'),
    };
  }

  private async discover(): Promise<oauth.AuthorizationServer> {
    const issuer = new URL(this.settings.issuer);
    const { additionalParameters, ...options } = this.options();
    return (this.discovered ??= await oauth.processDiscoveryResponse(
      issuer,
      await oauth.discoveryRequest(issuer, options),
    ));
  }
}
