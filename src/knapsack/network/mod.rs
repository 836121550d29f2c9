//! Loss networks: several links, and routes that need their units on each link at once.
//!
//! `docs/network-model.md` derives the methods. Comments here cite that page's equations by their numbers.
//!
//! A network falls into [`part`]s that share no route. Each is solved by the first method that suits it.
//!
//! | part | module | exact |
//! | --- | --- | --- |
//! | a tree | [`tree`], by [`product`]s of weights | yes |
//! | any small one | [`occupancies`], or with wavelengths [`placements`] | yes |
//! | any other | [`reduced_load`], corrected by [`pairs`]; [`wavelengths`] solves a link that has several | no |

mod blocking;
mod distribution;
mod model;
mod occupancies;
mod pairs;
mod part;
mod placements;
mod product;
mod reduced_load;
mod tree;
mod wavelengths;

pub use blocking::{NetworkBlocking, NetworkMethod};
pub(crate) use distribution::LinkDistribution;
pub use model::{
    LossLink, LossNetwork, LossRoute, MAX_HOPS, MAX_LINKS, MAX_ROUTES, MAX_WAVELENGTHS, Placement,
};

type Wide = super::wide::Wide<f64>;
