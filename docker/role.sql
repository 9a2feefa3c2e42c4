-- The role that pgweir logs in as, with no more grants than the agent's work needs.
\getenv password PROXY_PASSWORD
CREATE ROLE pgweir LOGIN PASSWORD :'password';
GRANT SELECT ON receipts, people TO pgweir;
GRANT SELECT, INSERT, UPDATE ON expenses TO pgweir;
