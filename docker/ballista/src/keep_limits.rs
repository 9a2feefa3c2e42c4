//! Keeps Ballista 55 from losing the LIMIT of a sorted subquery.
//!
//! DataFusion plans `ORDER BY ... LIMIT n` as the first n rows of each partition, and a merge that
//! stops after n. Ballista optimises each stage again. If nothing above needs the order, that drops
//! the merge, and its limit with it. A sort with a limit is never dropped, so one takes its place.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::coalesce_partitions::CoalescePartitionsExec;
use datafusion::physical_plan::sorts::sort::SortExec;
use datafusion::physical_plan::sorts::sort_preserving_merge::SortPreservingMergeExec;

type Plan = Arc<dyn ExecutionPlan>;

#[derive(Debug)]
pub struct KeepLimits;

fn sort_in_place_of(node: &Plan) -> Option<Plan> {
    let merge = node.downcast_ref::<SortPreservingMergeExec>()?;
    let limit = merge.fetch()?;
    let rows = Arc::new(CoalescePartitionsExec::new(Arc::clone(merge.input())));
    Some(Arc::new(
        SortExec::new(merge.expr().clone(), rows).with_fetch(Some(limit)),
    ))
}

impl PhysicalOptimizerRule for KeepLimits {
    fn optimize(&self, plan: Plan, _: &ConfigOptions) -> Result<Plan> {
        plan.transform_up(|node| {
            Ok(sort_in_place_of(&node).map_or(Transformed::no(node), Transformed::yes))
        })
        .data()
    }

    fn name(&self) -> &str {
        "keep_limits"
    }

    fn schema_check(&self) -> bool {
        true
    }
}
