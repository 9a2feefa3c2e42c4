//! Both roles of a Ballista cluster that pgweir can stand in front of.
//!
//!     ballista-front scheduler TABLES.sql [Ballista's options]
//!     ballista-front executor [Ballista's options]
//!
//! Ballista's own scheduler starts with no tables, and forgets those of a session that falls idle.
//! This one runs TABLES.sql once, and gives every Flight SQL session what that has created.

mod keep_limits;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ballista_core::config::BALLISTA_ADAPTIVE_PLANNER_ENABLED;
use ballista_core::object_store::{
    runtime_env_with_s3_support, session_config_with_s3_support, session_state_with_s3_support,
};
use ballista_executor::executor_process::{ExecutorProcessConfig, start_executor_process};
use ballista_scheduler::cluster::BallistaCluster;
use ballista_scheduler::config::SchedulerConfig;
use ballista_scheduler::scheduler_process::start_server;
use clap::Parser;
use datafusion::catalog::CatalogProviderList;
use datafusion::execution::SessionStateBuilder;
use datafusion::prelude::{SessionConfig, SessionContext};
use datafusion::sql::parser::DFParser;
use tracing_subscriber::EnvFilter;

type Outcome<T> = Result<T, Box<dyn Error>>;

/// A rewritten statement nests far more deeply than one that a person writes.
const STACK_BYTES: usize = 256 << 20;

#[derive(Parser)]
enum Role {
    /// Plans queries, and serves Flight SQL
    Scheduler {
        /// A file of CREATE EXTERNAL TABLE and CREATE VIEW statements
        tables: PathBuf,
        #[command(flatten)]
        options: Box<ballista_scheduler::config::Config>,
    },
    /// Runs the parts of queries that a scheduler gives it
    Executor(Box<ballista_executor::config::Config>),
}

/// With the adaptive planner, Ballista 55 at times announces the columns of an inner stage as those
/// of the result, and the driver then rejects the rows.
fn session_config() -> SessionConfig {
    session_config_with_s3_support().set_bool(BALLISTA_ADAPTIVE_PLANNER_ENABLED, false)
}

/// Each statement is run as it was written, since pgweir reads a view's text to expand it.
async fn create_tables(script: &str) -> Outcome<Arc<dyn CatalogProviderList>> {
    let state = session_state_with_s3_support(session_config_with_s3_support())?;
    let context = SessionContext::new_with_state(state);
    for statement in DFParser::parse_sql(script)? {
        context.sql(&statement.to_string()).await?.collect().await?;
    }
    Ok(Arc::clone(context.state().catalog_list()))
}

async fn schedule(tables: &Path, options: ballista_scheduler::config::Config) -> Outcome<()> {
    let in_file = |error: &dyn Error| format!("{}: {error}", tables.display());
    let script = std::fs::read_to_string(tables).map_err(|error| in_file(&error))?;
    let catalogs = create_tables(script.trim_start_matches('\u{feff}'))
        .await
        .map_err(|error| in_file(&*error))?;
    let address = format!("{}:{}", options.bind_host, options.bind_port).parse()?;
    let config = SchedulerConfig::try_from(options)?
        .with_flight_sql(true)
        .with_override_config_producer(Arc::new(session_config))
        .with_override_session_builder(Arc::new(move |config| {
            let state = session_state_with_s3_support(config)?;
            Ok(SessionStateBuilder::new_from_existing(state)
                .with_catalog_list(Arc::clone(&catalogs))
                .with_physical_optimizer_rule(Arc::new(keep_limits::KeepLimits))
                .build())
        }));
    let cluster = BallistaCluster::new_from_config(&config).await?;
    Ok(start_server(cluster, address, Arc::new(config)).await?)
}

async fn execute(options: ballista_executor::config::Config) -> Outcome<()> {
    let mut config = ExecutorProcessConfig::try_from(options)?;
    // By default an executor lacks the functions on arrays, with which the scheduler plans.
    let state = session_state_with_s3_support(session_config())?;
    config.override_function_registry = Some(Arc::new((&state).into()));
    config.override_config_producer = Some(Arc::new(session_config_with_s3_support));
    config.override_runtime_producer = Some(Arc::new(runtime_env_with_s3_support));
    Ok(start_executor_process(Arc::new(config)).await?)
}

fn main() -> Outcome<()> {
    let role = Role::parse();
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| EnvFilter::new("warn"));
    tracing_subscriber::fmt().with_env_filter(filter).init();
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .enable_all()
        .thread_stack_size(STACK_BYTES)
        .build()?;
    match role {
        Role::Scheduler { tables, options } => runtime.block_on(schedule(&tables, *options)),
        Role::Executor(options) => runtime.block_on(execute(*options)),
    }
}
