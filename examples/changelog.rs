//! A leaderboard that is printed as it changes.

use stream_dsl::prelude::*;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Score {
    player: String,
    points: u32,
}

table_query! {
    /// The two players with the most points.
    fn leaders(scores: Stream<Score>) -> Table<struct Leader> {
        "SELECT place, player, total
         FROM (
             SELECT *, ROW_NUMBER() OVER (ORDER BY total DESC) AS place
             FROM (SELECT player, SUM(points) AS total FROM scores GROUP BY player))
         WHERE place <= 2"
    }
}

fn main() -> stream_dsl::Result<()> {
    let env = Env::new();
    let (game, scores) = env.channel(16);
    leaders(scores).print();

    std::thread::spawn(move || {
        [("north", 3), ("south", 5), ("east", 1), ("east", 6)].into_iter().try_for_each(
            |(player, points)| {
                std::thread::sleep(Duration::from_millis(400));
                game.push(Score { player: player.into(), points })
            },
        )
    });
    env.execute()?;
    Ok(())
}
