import path from 'node:path';
import { gatewayFileSchema, REFUSALS } from '@onward/gateway';
import * as sdk from '@onward/sdk';
import { z } from 'zod';
import { objectOf, TypeSchemas } from './type-schemas.ts';

export const ROOT = path.resolve(import.meta.dirname, '../../../..');

/** An OpenAPI document as a surface: each operation is a function. */
export function ofOpenApi({ paths, components, security: usual }) {
  const ofContent = (content = {}) =>
    objectOf(Object.entries(content).map(([type, { schema = {} }]) => [type, schema]));
  const ofOperation = ({ parameters = [], requestBody, responses, operationId, security = usual, ...rest }) => ({
    type: 'function',
    operationId,
    security: security
      ?.flatMap(Object.keys)
      .map((name) => ({ ...components.securitySchemes?.[name], description: undefined })),
    'x-permission': rest['x-permission'],
    takes: objectOf([
      ...parameters.map(({ name, in: place, schema, required }) => [`${place}.${name}`, schema, required]),
      ...(requestBody ? [['body', ofContent(requestBody.content), requestBody.required]] : []),
    ]),
    gives: objectOf(Object.entries(responses).map(([status, { content }]) => [status, ofContent(content)])),
  });
  const operations = Object.entries(paths).flatMap(([route, methods]) =>
    Object.entries(methods).map(([method, operation]) => [`${method.toUpperCase()} ${route}`, ofOperation(operation)]),
  );
  return { components, ...objectOf(operations) };
}

/** The JSON Schema of every event. */
export function eventSchema() {
  const types = new TypeSchemas(ROOT, 'libs/domain/src/event/events.ts');
  const { anyOf } = types.$defs[types.ofExport('EventDraft').$ref.split('/').at(-1)];
  const { EventDraft, ...$defs } = types.$defs;
  // What the compiler spells out at length is said once. The tenant file has a schema of its own.
  const dataOf = (name) => $defs[name].properties.data.properties;
  $defs.Reason = $defs.Denial.properties.reason;
  for (const each of [$defs.Denial.properties, ...['ReplayRejected', 'SignalRejected', 'SignInDenied'].map(dataOf)])
    each.reason = { $ref: '#/$defs/Reason' };
  dataOf('RefusalsSummarized').reasons = {
    type: 'object',
    propertyNames: { $ref: '#/$defs/Reason' },
    additionalProperties: { type: 'number' },
  };
  for (const side of ['before', 'after'])
    dataOf('ConfigChanged')[side] = { type: 'object', description: 'Part of a tenant file, without its secrets' };
  const text = { type: 'string' };
  return {
    $schema: 'https://json-schema.org/draft/2020-12/schema',
    title: "An event in Onward's log",
    ...objectOf([
      ['specversion', { const: '1.0' }, true],
      ...['id', 'source', 'time', 'sequence', 'requestid'].map((name) => [name, text, true]),
      ['traceparent', text],
      ['datacontenttype', { const: 'application/json' }, true],
    ]),
    anyOf,
    $defs,
  };
}

export function sdkExports() {
  const types = new TypeSchemas(ROOT, 'libs/sdk/src/index.ts');
  // What is required is there at run time, and not as a type only.
  const members = [...types.exports.keys()].map((name) => [name, types.ofExport(name), name in sdk]);
  return { ...objectOf(members), $defs: types.$defs };
}

/** The gateway takes its file, and gives each code of `Onward-Error` with its status. */
export const gatewaySurface = () => ({
  type: 'function',
  takes: z.toJSONSchema(gatewayFileSchema('.'), { io: 'input', unrepresentable: 'any' }),
  gives: objectOf(Object.entries(REFUSALS).map(([code, [status]]) => [code, { const: status }, true])),
});

export function ofCommand(command) {
  const ofValue = ({ argChoices, defaultValue }, type) => ({ type, enum: argChoices, default: defaultValue });
  return {
    ...objectOf(command.commands.map((each) => [each.name(), ofCommand(each)])),
    type: 'function',
    takes: objectOf([
      ...command.registeredArguments.map((each, index) => [String(index), ofValue(each, 'string'), each.required]),
      ...command.options.flatMap((each) =>
        [each.long, each.short]
          .filter(Boolean)
          .map((flag) => [flag, ofValue(each, each.isBoolean() ? 'boolean' : 'string'), each.mandatory]),
      ),
    ]),
  };
}

/** A tenant's discovery document, and with it the routes that the OpenAPI document leaves out. */
export function ofMetadata(document, issuer) {
  const members = Object.entries(JSON.parse(JSON.stringify(document).replaceAll(issuer, '{issuer}')));
  return objectOf(members.map(([name, value]) => [name, { enum: [value].flat() }, true]));
}

export const metricNames = (text) => ({ enum: text.match(/(?<=^# TYPE )onward_.*/gm).sort() });
