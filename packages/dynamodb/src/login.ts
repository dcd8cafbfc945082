/** An access key, as the SDK takes it. */
export interface AwsCredentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
  readonly expiration?: Date;
}

/** Settings for a client of the adapter's own. Without them, the AWS SDK's usual settings apply. */
export interface DynamoDBOptions {
  /** By default that of the table's ARN, if it is given by one. */
  region?: string;
  /** A loopback endpoint needs no region or credentials. */
  endpoint?: string;
  /** An access key, or one of the SDK's providers. */
  credentials?: AwsCredentials | (() => Promise<AwsCredentials>);
}
