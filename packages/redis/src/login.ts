import type { ConnectionOptions } from "node:tls";

/** Settings beside a URL or a client. One that contradicts the URL is INVALID_ARGUMENT. */
export interface RedisOptions {
  /** Turns TLS on, with these options. */
  tls?: ConnectionOptions;
  /** The database's number. */
  db?: number;
  /** Goes before every key, polykv's own included. */
  keyPrefix?: string;
  username?: string;
  password?: string;
  /** Asked at each new connection, for passwords that rotate, such as ElastiCache's IAM tokens. */
  credentials?: () => Promise<{ username?: string; password: string }>;
}
