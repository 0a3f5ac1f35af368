export const FIRST_RELEASE: string;
export const LAST_RELEASE: string;
/** The commits of all releases, oldest first. */
export const RELEASES: string[];
export function buildRelease(commit?: string): string;
