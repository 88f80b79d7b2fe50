-- Fills a table in key order, indexes a scattered column, then looks rows up through the index.
CREATE TABLE item(id INTEGER PRIMARY KEY, code INTEGER, note TEXT);
WITH RECURSIVE counter(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counter WHERE n < 30000)
INSERT INTO item SELECT n, n * 7919 % 30011, printf('%0100d', n) FROM counter;
CREATE INDEX item_by_code ON item(code);
SELECT count(*), sum(length(note)), sum(id) FROM item WHERE code BETWEEN 1000 AND 21000;
