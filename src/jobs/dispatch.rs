//! Filling a node's slots from the queue, and taking over from nodes that have died.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::task::JoinSet;
use tokio::time::Instant;

use super::{Node, slot};
use crate::store::records::Lane;
use crate::store::{Claim, Entry, Queue};

const HEARTBEAT: Duration = Duration::from_secs(2);
/// A node that is silent for this long is dead.
const SILENCE: Duration = Duration::from_secs(12);
/// After an outage every node has been silent. So a node judges the others only once it has been heard for this long.
const SETTLING: Duration = Duration::from_secs(8);

pub async fn start(
    node: &Arc<Node>,
    lanes: &[(Lane, usize)],
    is_shared: bool,
    tasks: &mut JoinSet<()>,
) -> anyhow::Result<()> {
    let queue = Arc::new(Queue::new(node.store.clone()));
    if is_shared {
        let (node, queue) = (node.clone(), queue.clone());
        tasks.spawn(async move {
            node.shutdown.run_until_cancelled(keep_watch(&queue)).await;
        });
    } else {
        recovered(queue.recover(Duration::ZERO).await?);
    }
    for (lane, slots) in lanes {
        tasks.spawn(fill(node.clone(), queue.clone(), *lane, *slots));
    }
    Ok(())
}

/// Keeps a lane's slots busy. One slot more is kept for a job whose priority is above that of a running one.
async fn fill(node: Arc<Node>, queue: Arc<Queue>, lane: Lane, slots: usize) {
    let (mut running, mut priorities, mut watch) = (JoinSet::new(), HashMap::new(), node.watch(None));
    while !node.shutdown.is_cancelled() {
        let above = priorities.values().copied().min().filter(|_| running.len() == slots);
        if running.len() <= slots
            && let Some(entry) = node.insist(|| queue.take(lane, above)).await.flatten()
        {
            match node.insist(|| queue.claim(&entry)).await.flatten() {
                Some(claim) => {
                    let priority = claim.job.priority;
                    priorities.insert(running.spawn(run(node.clone(), queue.clone(), entry, claim)).id(), priority);
                }
                None => drop(node.insist(|| queue.release(&entry, false)).await),
            }
            continue;
        }
        tokio::select! {
            Some(ended) = running.join_next_with_id() => match ended {
                Ok((task, ())) => drop(priorities.remove(&task)),
                // A job would stay running with no slot. The end of this task stops the process, which frees it.
                Err(_) => return,
            },
            () = watch.next() => {}
        }
    }
    running.join_all().await;
}

async fn run(node: Arc<Node>, queue: Arc<Queue>, entry: Entry, claim: Claim) {
    let has_ended = slot::run(&node, claim).await;
    node.insist(|| queue.release(&entry, has_ended)).await;
}

async fn keep_watch(queue: &Queue) {
    let mut heard_since = Instant::now();
    let mut last_heard = heard_since;
    loop {
        let beat = tokio::time::timeout(SILENCE / 2, queue.heartbeat()).await;
        let is_heard = matches!(beat, Ok(Ok(())));
        if !is_heard || last_heard.elapsed() > SILENCE / 2 {
            heard_since = Instant::now();
        }
        if is_heard {
            last_heard = Instant::now();
        }
        if heard_since.elapsed() >= SETTLING
            && let Ok(Ok(jobs)) = tokio::time::timeout(HEARTBEAT, queue.recover(SILENCE)).await
        {
            recovered(jobs);
        }
        tokio::time::sleep(HEARTBEAT).await;
    }
}

fn recovered(abandoned: u64) {
    if abandoned > 0 {
        tracing::info!(abandoned, "jobs that were running are queued again");
    }
}
