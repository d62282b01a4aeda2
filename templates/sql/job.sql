CREATE TABLE orders (
  id BIGINT,
  product STRING,
  quantity INT,
  price DECIMAL(8, 2),
  ordered_at TIMESTAMP(3),
  total AS quantity * price,
  -- Orders may arrive up to five minutes out of order, as order 5 does.
  WATERMARK FOR ordered_at AS ordered_at - INTERVAL '5' MINUTE
) WITH ('connector' = 'filesystem', 'path' = 'orders.csv', 'format' = 'csv', 'csv.header' = 'true');

CREATE VIEW hourly AS
SELECT window_start, window_end, product, SUM(total) AS revenue
FROM TUMBLE(TABLE orders, DESCRIPTOR(ordered_at), INTERVAL '1' HOUR)
GROUP BY window_start, window_end, product;

CREATE TABLE revenue (`hour` STRING, revenue DECIMAL(12, 2)) WITH ('connector' = 'print', 'print-identifier' = 'revenue');
CREATE TABLE best (`hour` STRING, product STRING) WITH ('connector' = 'print', 'print-identifier' = 'best');

-- One job, which reads the file once for both reports.
EXECUTE STATEMENT SET
BEGIN
  INSERT INTO revenue
  SELECT DATE_FORMAT(window_start, 'HH:mm'), SUM(revenue) FROM hourly GROUP BY window_start, window_end;

  INSERT INTO best
  SELECT DATE_FORMAT(window_start, 'HH:mm'), product
  FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY revenue DESC) AS place FROM hourly)
  WHERE place = 1;
END;
