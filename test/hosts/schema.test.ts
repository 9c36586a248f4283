import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { Catalog } from '../../src/hosts/catalog.js';
import { inventorySchema } from '../../src/hosts/schema.js';

test('the shipped JSON Schema is the one that hive checks against', async () => {
  const schema = z.toJSONSchema(inventorySchema, { io: 'input', target: 'draft-7' });
  if (process.env.HIVE_WRITE_SCHEMA) writeFileSync('hosts.schema.json', JSON.stringify(schema, null, 2));
  expect(JSON.parse(readFileSync('hosts.schema.json', 'utf8'))).toEqual(schema);
});

test('the shipped example loads', async () => {
  const catalog = await Catalog.load({ inventories: ['hosts.example.json'] });
  expect(String(catalog.group('prod'))).toBe('cache[1-3]:2222,db1,web[01-20]');
  expect(catalog.resolve('all')).toHaveLength(25);
});
