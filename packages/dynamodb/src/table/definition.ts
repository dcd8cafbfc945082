import type { CreateTableInput, KeySchemaElement } from "@aws-sdk/client-dynamodb";

/** The local index that orders a sorted set's members. */
export const SCORE_INDEX = "byScore";

/** A table of storage format 1, and what it takes to use it. */
export interface TableDefinition {
  /** As CreateTable and CloudFormation spell it. */
  readonly schema: CreateTableInput;
  /** The attribute that DynamoDB's sweeper reads. */
  readonly ttlAttribute: string;
  /** The IAM actions that the adapter needs on the table. On its index it needs only Query. */
  readonly actions: readonly string[];
}

/** The one definition behind `createTable` and the command line's templates. */
export function tableDefinition(table: string, { scoreIndex = true }: { scoreIndex?: boolean } = {}): TableDefinition {
  const keys = (sortKey: string): KeySchemaElement[] => [
    { AttributeName: "pk", KeyType: "HASH" },
    { AttributeName: sortKey, KeyType: "RANGE" },
  ];
  return {
    schema: {
      TableName: table,
      BillingMode: "PAY_PER_REQUEST",
      AttributeDefinitions: ["pk", "sk", ...(scoreIndex ? ["rank"] : [])].map((name) => ({
        AttributeName: name,
        AttributeType: "S",
      })),
      KeySchema: keys("sk"),
      ...(scoreIndex && {
        LocalSecondaryIndexes: [
          { IndexName: SCORE_INDEX, KeySchema: keys("rank"), Projection: { ProjectionType: "ALL" } },
        ],
      }),
    },
    ttlAttribute: "ttl",
    actions: [
      "BatchGetItem",
      "BatchWriteItem",
      "ConditionCheckItem",
      "DeleteItem",
      "GetItem",
      "PutItem",
      "Query",
      "Scan",
      "UpdateItem",
    ],
  };
}
