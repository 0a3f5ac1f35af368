export const RELEASE_COMMIT: string;
export function buildRelease(): string;
