import Ajv from 'ajv/dist/2020.js';

type Content = Record<string, { schema?: object }>;

interface Operation {
  operationId: string;
  security: object[];
  requestBody?: { content: Content };
  responses: Record<string, { description: string; content: Content }>;
}

export interface OpenApiDocument {
  paths: Record<string, Record<string, Operation>>;
  components: object;
}

interface Answer {
  status: number;
  headers: { 'content-type'?: string };
  json?: { error?: string };
}

export function operationsOf({ paths }: OpenApiDocument) {
  return Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ ...operation, path, method: method.toUpperCase() })),
  );
}

/** Holds requests and replies to an OpenAPI document, with a JSON Schema validator that knows nothing of zod. */
export function conformsTo(document: OpenApiDocument) {
  const ajv = new Ajv({ strict: false });
  const validators = new Map<object, ReturnType<typeof ajv.compile>>();
  /** The operations that have answered 200. */
  const succeeded = new Set<string>();

  function expectToFit(schema: object, value: unknown) {
    if (!validators.has(schema)) validators.set(schema, ajv.compile({ ...schema, components: document.components }));
    const validate = validators.get(schema)!;
    expect(validate(value) ? [] : validate.errors).toEqual([]);
  }

  function check(method: string, target: string, sent: string | Buffer | undefined, answer: Answer) {
    if (method === 'HEAD' || answer.status === 204 || answer.status === 304) return;
    const operation = operationsOf(document).find(
      (row) => row.method === method && new RegExp(`^${row.path.replace(/\{\w+\}/, '[^?]+')}(\\?|$)`).test(target),
    );
    if (!operation) return expectToFit({ $ref: '#/components/schemas/Error' }, answer.json);
    expect(Object.keys(operation.responses)).toContain(`${answer.status}`);
    const { description, content } = operation.responses[answer.status];
    const { schema } = content[answer.headers['content-type']!.split(';')[0]];
    if (schema && answer.json !== undefined) expectToFit(schema, answer.json);
    if (answer.status !== 200) return expect(description).toContain(answer.json!.error);
    succeeded.add(operation.operationId);
    const taken = operation.requestBody?.content['application/json'].schema;
    if (taken) expectToFit(taken, JSON.parse(new TextDecoder().decode(Buffer.from(sent!))));
  }

  return { check, succeeded };
}
