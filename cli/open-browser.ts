import { spawn } from 'node:child_process';

const OPENERS: Record<string, string[]> = { darwin: ['open'], win32: ['rundll32', 'url.dll,FileProtocolHandler'] };

/** Opens the page with $BROWSER, or else the system's own opener. No shell sees the URL. */
export function openBrowser(url: string, onFailure: (cause: string) => void): void {
  const { BROWSER } = process.env;
  const [command, ...words] = BROWSER ? [BROWSER] : (OPENERS[process.platform] ?? ['xdg-open']);
  spawn(command, [...words, url], { stdio: 'ignore', detached: true })
    .on('error', (error: NodeJS.ErrnoException) => onFailure(`${command}: ${error.code}`))
    .on('exit', (code) => code && onFailure(`${command} exited with ${code}`))
    .unref();
}
