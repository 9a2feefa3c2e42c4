-- An example for the setting `llm_function = llm.answer`.
--
-- A model is slow, and may change its mind, so statements do not call one. They read answers that a
-- job of yours has stored: it runs the policy's prompts past a model, and inserts the results. A
-- prompt without an answer gives NULL, which violates the policy. Do not let clients write here.
CREATE SCHEMA llm;

CREATE TABLE llm.answers (prompt text PRIMARY KEY, answer text NOT NULL);
INSERT INTO llm.answers VALUES
    ('Is this a meal (Y/N): Meal', 'Y'), ('Is this a meal (Y/N): Travel', ' n');

CREATE FUNCTION llm.answer(prompt text) RETURNS text
LANGUAGE sql STABLE STRICT SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT upper(btrim(a.answer)) FROM llm.answers a WHERE a.prompt = $1
$$;
GRANT USAGE ON SCHEMA llm TO PUBLIC;
