-- The tables that the example policies govern: a tax agent turns receipts into expenses.
CREATE TABLE receipts (id int PRIMARY KEY, uid int, item text, cat text, cost int);
INSERT INTO receipts VALUES
    (1, 1, 'steak', 'Meal', 120), (2, 2, 'salad', 'Meal', 20), (3, 3, 'sushi', 'Meal', 60),
    (4, 1, 'flight', 'Travel', 400), (5, 2, 'hotel', 'Travel', 250), (6, 3, 'ring', 'Gift', 900);

CREATE TABLE expenses (id int PRIMARY KEY, item text, cost int, biz_use numeric(3, 2) DEFAULT 1);

CREATE TABLE people (uid int PRIMARY KEY, login text UNIQUE, country text, is_auditor boolean);
INSERT INTO people VALUES
    (1, 'agent', 'US', false), (2, 'bob', 'US', false), (3, 'cy', 'FR', false),
    (4, 'auditor', 'FR', true);
